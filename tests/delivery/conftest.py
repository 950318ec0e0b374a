import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "firmware"))

collect_ignore = ["fuzz.py", "littlefs.py", "power_cuts.py"]  # these run under MicroPython
