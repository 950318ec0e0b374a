"""How fast a backlog drains over a slow link.

The board is MicroPython on this machine; TLS, Mosquitto and the host are real.
"""

import tempfile
import time
from pathlib import Path

from tests.delivery.board import Board
from tests.delivery.farm import Farm

ROUND_TRIP_S = 0.2
BACKLOG = 30 * 1440


def drain(farm: Farm, board: Board) -> None:
    board.boot(farm.link)(f"rig.measure({BACKLOG})")
    started = time.monotonic()
    board("rig.run(lambda: not rig.backlog(), speed=1, limit_s=1200)")
    seconds = time.monotonic() - started
    print(f"drain: {len(farm.stored()):,} readings stored in {seconds:.0f} s")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Farm(Path(folder), ROUND_TRIP_S) as farm,
        Board(Path(folder) / "flash") as board,
    ):
        drain(farm, board)


if __name__ == "__main__":
    main()
