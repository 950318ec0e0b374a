collect_ignore = ["fuzz.py", "littlefs.py", "power_cuts.py"]  # these run under MicroPython
