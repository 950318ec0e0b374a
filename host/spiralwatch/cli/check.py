import argparse
import json

from spiralwatch.cli.options import add_config, add_json, add_pump
from spiralwatch.cli.progress import ProgressLine
from spiralwatch.config import load_site
from spiralwatch.errors import UserError

_SECONDS = range(3, 3601)
_MINUTES = range(1, 61)
_MARKS = {"ok": "ok", "warning": "WARNING", "failed": "FAILED", "skipped": "-"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_pump(parser)
    add = parser.add_argument
    add("--port", help="the board's serial port (default: the only board plugged in)")
    add("--seconds", type=int, default=40, help="how long to watch the sensors (default: 40)")
    add(
        "--range",
        type=int,
        nargs="?",
        const=20,
        metavar="MINUTES",
        help="only test the radio, as you walk with the board (default: 20, or until Ctrl-C)",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    from spiralwatch.commission.check import check, check_range  # it needs the flash extra

    if args.range not in (None, *_MINUTES):
        raise UserError(f"--range must be from {_MINUTES[0]} to {_MINUTES[-1]} minutes.")
    if args.seconds not in _SECONDS:
        raise UserError(f"--seconds must be from {_SECONDS[0]} to {_SECONDS[-1]}.")
    site = load_site(args.config)
    pump, findings = site.pump(args.pump), []
    with ProgressLine() as say:
        test = check_range if args.range else check
        for finding in test(site, pump, say, args.port, args.range or args.seconds):
            findings.append(finding)
            if not args.json:
                say.wipe()
                print(f"{_MARKS[finding.state]:8}{finding.part}: {finding.seen}", flush=True)
                if finding.advice:
                    print(f"{'':8}{finding.advice}", flush=True)
    ok = all(finding.state != "failed" for finding in findings)
    if args.json:
        print(json.dumps({"pump": pump.id, "ok": ok, "findings": [f._asdict() for f in findings]}))
    else:
        then = "Next: spiralwatch calibrate" if ok and not pump.calibrated else ""
        print(f"The board is running again. {then}".strip())
    return 0 if ok else 1
