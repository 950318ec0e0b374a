"""Pump formulas and the reading's definition, the same files on the board and on the host.

Each kind of pump is a module named for it, with `live_flow_lph(settings, reading)`.
Nothing is imported here, so a board loads only the modules that it uses.
"""
