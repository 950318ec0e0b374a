"""spiralwatch notify"""

import argparse
import json

from spiralwatch.cli import options
from spiralwatch.config import load_site
from spiralwatch.errors import UserError
from spiralwatch.notify.cautions import risks
from spiralwatch.notify.trial import send_test


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=["test"], help="the default")
    options.add_config(parser)
    parser.add_argument("--pump", metavar="ID", help="only to those who hear of this pump")
    parser.add_argument("--recipient", metavar="NAME", help="only to this recipient")
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    results = send_test(load_site(args.config), args.pump, args.recipient)
    if args.json:
        shown = [
            {"channel": each.place, "sent": not why, "problem": why, "warnings": [*risks(each)]}
            for each, why in results
        ]
        print(json.dumps(shown))
    else:
        for channel, problem in results:
            print(f"{channel.label}: {f'not sent: {problem}' if problem else 'sent'}.")
            for risk in risks(channel):
                print(f"  Warning: {risk}.")
    if failed := [channel.place for channel, problem in results if problem]:
        raise UserError(f"The test did not reach {', '.join(failed)}.")
