"""How fast a backlog drains over a slow link, and what a low-power day costs.

The board is MicroPython on this machine; TLS, Mosquitto and the host are real.
"""

import tempfile
import time
from pathlib import Path

from tests.delivery.board import Board
from tests.delivery.farm import Farm

ROUND_TRIP_S = 0.2
BACKLOG = 30 * 1440
UPLOADS_A_DAY = 48
UPLOADS = 6


def drain(farm: Farm, board: Board) -> None:
    board.boot(farm.link)(f"rig.measure({BACKLOG})")
    started = time.monotonic()
    board("rig.run(lambda: not rig.backlog(), speed=1, limit_s=1200)")
    seconds = time.monotonic() - started
    print(f"drain: {len(farm.stored()):,} readings stored in {seconds:.0f} s")


def low_power(farm: Farm, board: Board) -> None:
    board.boot(farm.link, low_power=True).run_until("up.state == 'sleeping'", speed=1)
    sent_before = farm.relay.sent_bytes
    started = time.monotonic()
    for _ in range(UPLOADS):
        board("rig.measure(30)")
        board.run_until("not rig.backlog() and not hw.radio", speed=1)
    radio_s = (time.monotonic() - started) * UPLOADS_A_DAY / UPLOADS
    sent_kb = (farm.relay.sent_bytes - sent_before) * UPLOADS_A_DAY / UPLOADS / 1000
    print(f"low power: {sent_kb:.0f} KB sent and {radio_s:.0f} s connected a day")


def main() -> None:
    for measure in (drain, low_power):
        with (
            tempfile.TemporaryDirectory() as folder,
            Farm(Path(folder), ROUND_TRIP_S) as farm,
            Board(Path(folder) / "flash") as board,
        ):
            measure(farm, board)


if __name__ == "__main__":
    main()
