"""`spiralwatch serve` on a simulated board's clock: serve_simulated.py SITE_FILE CLOCK_FILE.

The host's clock is wrong by the seconds in a file beside the site file, if there is one.
"""

import logging
import sys
from pathlib import Path

from spiralwatch.service.lifecycle import serve, stop_on_signals
from spiralwatch.simulate.clock import SimulatedClock

if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO)
    site_file, true_time = Path(sys.argv[1]), SimulatedClock(Path(sys.argv[2]))
    error = site_file.with_name("clock_error")

    def clock():
        return true_time() + (int(error.read_text()) if error.exists() else 0)

    serve(site_file, stop_on_signals(), clock, true_time)
