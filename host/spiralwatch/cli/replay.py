"""spiralwatch replay"""

import argparse
import json
import sys
from datetime import UTC
from pathlib import Path

from spiralwatch.alarms.wording import describe
from spiralwatch.analysis import flags
from spiralwatch.analysis.delivery import Delivery
from spiralwatch.analysis.replay import alarm_json, replay
from spiralwatch.cli import options
from spiralwatch.clock import iso


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a CSV of readings")
    flags.add_optional_config(parser)
    options.add_pump(parser)
    flags.add_time_spelling(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    site = flags.optional_site(args)
    pump = flags.chosen_pump(args, site)
    readings, delivery = flags.chosen_file(args, site), Delivery()
    alarms = replay(readings, pump, delivery.add)
    for note in readings.notes:
        print(note, file=sys.stderr)
    if args.json:
        print(json.dumps(delivery.as_json() | {"alarms": list(map(alarm_json, alarms))}))
        return
    water = f"{delivery.litres:,.0f} L ({delivery.basis})" if delivery.known_s else "flow unknown"
    print(f"Readings: {delivery.readings:,}\nWater: {water}\nAlarms: {len(alarms) or 'none'}")
    zone = flags.chosen_zone(args, site) or UTC
    for alarm in alarms:
        wording = describe(alarm, pump, site.language if site else "en", zone)
        name = f"{alarm.kind} ({alarm.cause})" if alarm.cause else alarm.kind
        end = "not cleared" if alarm.cleared is None else f"cleared {iso(alarm.cleared)}"
        print(f"\n{iso(alarm.raised)}  {name}, {end}\n  {wording.happened}\n  {wording.action}")
