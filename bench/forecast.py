"""Score `reposition_soon` over whole years of a simulated pump on real river records.

Each file is a table of dates, discharge and, if it was measured, level.
"""

import argparse
from pathlib import Path

from bench import rivers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE")
    parser.add_argument("--seed", type=int, default=700_000)
    args = parser.parse_args()
    for file in args.files:
        rivers.score(file, args.seed, rivers.FORECAST)


if __name__ == "__main__":
    main()
