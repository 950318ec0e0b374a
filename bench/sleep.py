"""Time awake, energy and accuracy of a board that sleeps: python -m bench.sleep

Each board runs in the same simulated river as a wakeful one. With --faults, both then meet each
fault, and their readings are replayed through the alarm rules.
"""

import argparse
import contextlib
import copy
import tempfile
from collections.abc import Iterator
from pathlib import Path

from spiralwatch.analysis.replay import replayed
from spiralwatch.config import parse_site
from spiralwatch.simulate.board import SimulatedBoard
from spiralwatch.simulate.record import Record
from spiralwatch.simulate.river import River
from tests.firmware.bank import connected, make_board
from tests.radio.riverside import Riverside
from tests.servers import Mosquitto

PUMP = {"chip": "esp32s3", "battery": True, "battery_divider": 0.5, "low_battery_v": 3.5}
SETTLE_S = 300  # it stays awake after a boot, for the installer
MOST_AWAKE, MOST_WH, MOST_ERROR = 0.15, 2.0, 0.01
# Milliamperes from a cell of this voltage. docs/hardware.md gives the sources.
CELL_V = 3.8
ASLEEP_MA, AWAKE_MA, WIFI_MA = 2, 25, 100  # Seeed XIAO ESP32S3
MODULE_ASLEEP_MA, LISTENING_MA, SENDING_MA = 0.469, 11, 133  # Ebyte E22-900T22S
TRANSDUCER_MA = 10 * 5 / CELL_V / 0.7  # 10 mA at 5 V, through a 70 % converter
LED_MA, PULL_UPS_MA = (
    4,
    0.2,
)  # the second has the current meter's contact closed a third of the time


@contextlib.contextmanager
def sleeping(folder: Path, link: str) -> Iterator[SimulatedBoard]:
    pump = PUMP | {"sleep": True}
    if link == "radio":
        with Riverside(folder, pump=pump) as riverside:
            yield riverside.board
        return
    with (
        Mosquitto(folder / "broker", tls=True) as broker,
        connected(folder, broker, pump) as (board, _),
    ):
        yield board


def wh_a_day(before: Record, after: Record, seconds: float, link: str) -> dict[str, float]:
    def part(count: str) -> float:
        return float(getattr(after, count) - getattr(before, count)) / (1000 * seconds)

    asleep, wifi = part("asleep_ms"), part("radio_on_ms")
    module = part("module_on_ms") * LISTENING_MA + part("module_sent_ms") * SENDING_MA
    milliamps = {
        "asleep": asleep * ASLEEP_MA,
        "awake": (1 - asleep - wifi) * AWAKE_MA,
        "link": MODULE_ASLEEP_MA + module if link == "radio" else wifi * WIFI_MA,
        "transducer": part("supply_on_ms") * TRANSDUCER_MA,
        "LED and pull-ups": part("led_on_ms") * LED_MA + PULL_UPS_MA,
    }
    return {name: 24 * CELL_V * ma / 1000 for name, ma in milliamps.items()}


def worst_error(record: Record, wakeful: Record, name: str, count: int) -> float:
    """Between their sums of this many readings."""
    ours, theirs = ([getattr(r, name) for r in each.committed[2:]] for each in (record, wakeful))
    spans = [slice(at, at + count) for at in range(0, len(ours) - count, count)]
    return max(abs(float(sum(ours[span]) / sum(theirs[span])) - 1) for span in spans)


def worst_against_river(board: SimulatedBoard) -> float:
    """Of rpm. Any board leaves out turns that it could not time, and gusts make those differ."""
    readings = board.record.committed[2:]
    return max(abs((r.rpm or 0) / board.truth(r.time - 60, r.time).rpm - 1) for r in readings)


def measure(folder: Path, link: str, seconds: int, wakeful: Record) -> bool:
    with sleeping(folder, link) as board:
        board.run_for(SETTLE_S)
        before = copy.copy(board.record)
        board.run_for(seconds)
    awake = 1 - (board.record.asleep_ms - before.asleep_ms) / (1000 * seconds)
    energy = wh_a_day(before, board.record, seconds, link)
    print(f"{link}: awake {awake:.1%}, {sum(energy.values()):.2f} Wh a day")
    print("  " + ", ".join(f"{name} {wh:.2f}" for name, wh in energy.items()))
    print(f"  worst minute's rpm against the river: {worst_against_river(board):.2%}")
    for count in (1, 10):
        errors = [worst_error(board.record, wakeful, name, count) for name in ("rpm", "current_ms")]
        print(f"  worst {count} min against a wakeful board: rpm {errors[0]:.2%}, ", end="")
        print(f"current {errors[1]:.2%}")
    return awake < MOST_AWAKE and sum(energy.values()) <= MOST_WH and max(errors) <= MOST_ERROR


def alarms_of(folder: Path, fault: str, sleep: bool) -> list[str]:
    with make_board(folder / f"{fault} {sleep}", PUMP | {"sleep": sleep}) as board:
        board.run_for(3600 * (8 if fault == "leak" else 0.5))  # a leak needs a baseline
        board.wiring.stops_on_magnet = True
        board.river.inject(fault)
        board.run_for(3600)
    pump = parse_site({"pumps": {"ondas": PUMP}}, folder).pump("ondas")
    return [f"{a.kind}/{a.cause or ''}" for a in replayed(board.record.committed, pump).alarms]


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=3)
    parser.add_argument("--faults", action="store_true")
    args = parser.parse_args()
    print("All data is simulated.")
    with tempfile.TemporaryDirectory() as name:
        folder, seconds = Path(name), 3600 * args.hours
        with make_board(folder / "wakeful", PUMP) as wakeful:
            wakeful.run_for(SETTLE_S + seconds)
        print(f"wakeful: worst minute's rpm against the river: {worst_against_river(wakeful):.2%}")
        met = [measure(folder / link, link, seconds, wakeful.record) for link in ("wifi", "radio")]
        for fault in River.FAULTS if args.faults else ():
            awake, asleep = (alarms_of(folder, fault, sleep) for sleep in (False, True))
            print(f"{fault}: awake {awake}, asleep {asleep}", flush=True)
            met.append(awake == asleep)
    return not all(met)


if __name__ == "__main__":
    raise SystemExit(main())
