"""What a pump is doing just now, for calibrating: from its board over USB, or from the journal."""

from __future__ import annotations

import statistics
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from spiralwatch import firmware_files
from spiralwatch.commission import sensing, sensor_faults
from spiralwatch.commission.board_files import Progress
from spiralwatch.config import Pump
from spiralwatch.errors import UserError
from spiralwatch.storage.boards import BoardLog
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import ReadingLog

if TYPE_CHECKING:
    from spiralwatch.commission.console import Console

USB_SECONDS = 30  # a turn of the slowest wheel that pumps
TEST_LASTS_S = 900

_GAUGED = ("head_m", "suction_m")
_FRESH_INTERVALS = 3


class Conditions(NamedTuple):
    values: dict[str, float]  # what the transducers read, less the site file's zeros
    pumping: bool


def over_usb(console: Console, pump: Pump, say: Progress) -> Conditions:
    """On a board that `sensing.prepare` has made ready."""

    def show(sample: sensing.Sample) -> None:
        left_s = USB_SECONDS - sample.ms // 1000
        say(f"\rMeasuring, {left_s:2} s: {sensor_faults.live_line(sample)}")

    last = sensing.watch(console, pump, USB_SECONDS, show)[-1]
    # A pulse or two is too few for a speed. The river runs past a stopped pump, though.
    pulsed = any(pulses for job, (pulses, _) in last.switches.items() if job != "current_pin")
    means = last.means or {}
    return Conditions(_gauged([means]), pulsed or _flows(means))


def newest_stored(journal: Journal, pump: Pump, now: float) -> Conditions:
    """Refused unless it is fresh, and was measured with the zeros that the site file has now."""
    reading = ReadingLog(journal).newest(pump.id).get(pump.id)
    if reading is None or now - reading.time > _FRESH_INTERVALS * pump.board.interval_s:
        raise UserError(
            f"The journal has no fresh reading of {pump.id}; "
            "plug the board in and add --usb, or give the value, as in --zero 0.3."
        )
    status = BoardLog(journal).statuses(pump.id).get(pump.id)
    report = status.report if status else {}
    uptime_s = report.get("uptime_s")
    started = status.heard - uptime_s if status and status.heard and type(uptime_s) is int else 0
    from_before = reading.time - pump.board.interval_s / 2 < started
    if report.get("settings") != firmware_files.settings_id(pump) or from_before:
        raise UserError(
            "The newest reading was not taken with the site file's settings; "
            "wait a few minutes for the board to take them, or add --usb."
        )
    return Conditions(_gauged([reading._asdict()]), _flows(reading._asdict()))


def lately_stored(journal: Journal, pump: Pump, now: float) -> Conditions:
    """The means of the readings that were taken while pumping, for as long as a test lasts."""
    readings = ReadingLog(journal).between(pump.id, now - TEST_LASTS_S - pump.board.interval_s)
    pumping = [values for each in readings if _flows(values := each._asdict()) and not each.moving]
    return Conditions(_gauged(pumping), bool(pumping))


def _flows(values: Mapping[str, Any]) -> bool:
    return bool(values.get("flow_lph") or values.get("outlet_lph"))


def _gauged(readings: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    series = {name: [r[name] for r in readings if r.get(name) is not None] for name in _GAUGED}
    return {name: round(statistics.fmean(each), 3) for name, each in series.items() if each}
