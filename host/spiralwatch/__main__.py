import sys

from spiralwatch.cli import main

sys.exit(main())
