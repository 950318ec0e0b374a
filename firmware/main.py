import gc

# Collecting often while the code loads packs it together, and leaves the free heap in one piece.
gc.threshold(512)

from pumpnode import boot  # noqa: E402

boot.run()
