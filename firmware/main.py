from pumpnode import boot

boot.run()
