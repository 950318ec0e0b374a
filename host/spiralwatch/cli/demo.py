import argparse
import functools
import logging
import tempfile
import threading
import webbrowser
from pathlib import Path

from spiralwatch.config.site import Web
from spiralwatch.demo.scenarios import SCENARIOS
from spiralwatch.demo.show import SPEED, Demo
from spiralwatch.service.lifecycle import stop_on_signals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--kind",
        type=str.lower,
        choices=SCENARIOS,
        default="spiral",
        help="of pump (default: spiral)",
    )
    parser.add_argument("--port", type=int, default=Web.port, metavar="N", help="for the page")
    parser.add_argument("--data-dir", type=Path, metavar="DIR", help="keep the data here")
    parser.add_argument("--influx-url", metavar="URL", help="also write to this InfluxDB")
    parser.add_argument("--no-browser", action="store_true", help="do not open the page")


def run(args: argparse.Namespace) -> None:
    logging.basicConfig(format="%(message)s", level=logging.CRITICAL)
    logging.getLogger("spiralwatch").setLevel(logging.WARNING)
    say, stop = functools.partial(print, flush=True), stop_on_signals()
    with (
        tempfile.TemporaryDirectory(prefix="spiralwatch-demo-") as scratch,
        Demo(
            args.data_dir or Path(scratch), args.port, True, args.influx_url, say, args.kind
        ) as demo,
    ):
        say(f"All data is simulated: a model pump and board, {SPEED} times faster than life.")
        say(f"The firmware is running under {demo.board.interpreter.name}.")
        say(f"Open {demo.url} and watch for the alarm. Ctrl-C stops everything.")
        if not args.no_browser:
            # A text browser would hold this thread, and Ctrl-C with it.
            threading.Thread(target=webbrowser.open, args=(demo.url,), daemon=True).start()
        while not stop.wait(1):
            pass
