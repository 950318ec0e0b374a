"""`spiralwatch serve` on a simulated board's clock: serve_simulated.py SITE_FILE CLOCK_FILE."""

import logging
import sys
from pathlib import Path

from spiralwatch.service.lifecycle import serve, stop_on_signals
from spiralwatch.simulate.clock import SimulatedClock

if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO)
    serve(Path(sys.argv[1]), stop_on_signals(), SimulatedClock(Path(sys.argv[2])))
