"""The spool's capacity and flash wear, on real littlefs under MicroPython. Takes some minutes."""

import tempfile
from pathlib import Path

from tests.delivery.board import Board, link

BLOCKS = 512  # the 2 MB that a 4 MB board has for files
FIRMWARE_BYTES = 500_000  # both slots, in whole blocks
RATED_ERASES = 100_000
DAYS = 45
DAY = {
    "offline": "rig.measure(1440)",
    "online": "for _ in range(1440): rig.measure(1); rig.spool.release(rig.spool.next_seq)",
}


def main() -> None:
    for name, day in DAY.items():
        with tempfile.TemporaryDirectory() as folder, Board(Path(folder), heap="16M") as board:
            board(f"import littlefs, os; chip = littlefs.formatted({BLOCKS})")
            board(f"with open('/flash/firmware', 'wb') as f: f.write(bytes({FIRMWARE_BYTES}))")
            board(f"rig = Rig({link(0)!r}, '/flash/spool')")
            for _ in range(DAYS):
                board(day)
            erases = board("chip.erases")
            held, dropped = board("rig.backlog(), rig.spool.dropped")
            free_blocks = board("os.statvfs('/flash')[3]")
        worst_a_day = max(erases) / DAYS
        print(
            f"{name} for {DAYS} days: {sum(erases) / DAYS:,.0f} erases a day, "
            f"{worst_a_day:.1f} on the most worn block, which lasts "
            f"{RATED_ERASES / worst_a_day / 365:.0f} years; holds {held:,} readings "
            f"({held / 1440:.1f} days), dropped {dropped:,}, {free_blocks} blocks free"
        )


if __name__ == "__main__":
    main()
