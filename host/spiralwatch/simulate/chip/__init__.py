"""Stand-ins for an ESP32. They run in the board's process, under MicroPython or CPython.

There this package is imported as `chip`, so its own imports are relative.
"""
