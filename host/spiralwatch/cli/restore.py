import argparse
import json
from pathlib import Path

from spiralwatch.cli.options import add_config, add_json
from spiralwatch.clock import iso
from spiralwatch.provision.restore import restore


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a backup")
    add_config(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> None:
    restored = restore(args.file, args.config)
    newest = iso(restored.newest_reading) if restored.newest_reading else None
    if args.json:
        print(json.dumps(restored._asdict() | {"newest_reading": newest}))
        return
    if restored.site_files:
        print(f"Put back {', '.join(restored.site_files)}.")
    print(f"Restored the journal, with {f'readings up to {newest}' if newest else 'no readings'}.")
    if restored.readings_left_behind:
        print(
            f"{restored.readings_left_behind:,} later readings are only in the journal that it "
            "replaced, which is kept in a folder named replaced-… in the data folder."
        )
