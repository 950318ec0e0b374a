"""Add to new readings what their sender left out and only the journal can tell.

A message that lacks nothing, as a board's does, costs no work for each of its rows.
"""

import bisect
import functools
from collections.abc import Callable, Collection
from typing import Any

from spiralwatch.config import Pump
from spiralwatch.ingest.messages import Row
from spiralwatch.ingest.pace import Pace
from spiralwatch.reading import Reading
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.sensors import SensorLog
from spiralwatch.storage.streams import Stream

# From a pump's id and the river's level now: the level at which its lift is its `lift_m`.
StartLevel = Callable[[str, float], float]


class Completion:
    def __init__(self, journal: Journal, start_level: StartLevel | None) -> None:
        self._sensors, self._start_level = SensorLog(journal), start_level

    def of_rows(
        self, pump: Pump, stream: Stream, rows: list[Row], sent: Collection[str]
    ) -> list[Row]:
        """`sent` names the fields that the sender gave."""
        is_flow_ours = "flow_lph" not in sent and "level_m" in sent
        if "interval_s" in sent and not is_flow_ours and not (pump.sensors and pump.with_board):
            return rows
        readings = [row.reading for row in rows if row.reading]
        if readings and "interval_s" not in sent:
            readings = _with_intervals(pump, stream, readings)
        completed = iter(self.of_readings(pump, readings, is_flow_ours))
        return [Row(row.seq, next(completed), row.flaw) if row.reading else row for row in rows]

    def of_readings(
        self, pump: Pump, readings: list[Reading], is_flow_ours: bool = False
    ) -> list[Reading]:
        """With the values of the pump's other sensors, and the flow that these make it."""
        added = readings
        for sensor in pump.sensors if readings and pump.with_board else ():
            added = self._with_field(pump, sensor.field, added)
        if added is readings and not is_flow_ours:
            return readings
        level_m = next((each.level_m for each in added if each.level_m is not None), None)
        start_m = None
        if self._start_level and level_m is not None:
            start_m = self._start_level(pump.id, level_m)
        return list(map(functools.partial(_with_flow, pump, start_m), readings, added))

    def _with_field(self, pump: Pump, field: str, readings: list[Reading]) -> list[Reading]:
        times = [reading.time for reading in readings]
        values = self._sensors.between(pump.id, field, min(times), max(times))

        def filled(reading: Reading) -> Reading:
            place = bisect.bisect_right(values, reading.time, key=lambda value: value.time)
            if not place or reading.time > values[place - 1].until:
                return reading
            added: dict[str, Any] = {field: values[place - 1].value}
            return reading._replace(**added) if getattr(reading, field) is None else reading

        return list(map(filled, readings))


def _with_intervals(pump: Pump, stream: Stream, readings: list[Reading]) -> list[Reading]:
    """Each stands for the time since the one before, so a slow sender gets all its litres."""
    usual_s, paced = pump.board.interval_s, []
    seq, *state = stream.pace or [readings[0].seq]
    pace = Pace(*state)
    for reading in readings:
        seconds = pace.advance(reading.time, usual_s, max(1, reading.seq - seq))
        paced.append(reading if seconds == usual_s else reading._replace(interval_s=seconds))
        seq = reading.seq
    if not stream.pace and len(paced) > 1:  # the very first has none before it
        paced[0] = paced[0]._replace(interval_s=paced[1].interval_s)
    stream.pace = [seq, pace.time, pace.gaps_s]
    return paced


def _with_flow(pump: Pump, start_level_m: float | None, sent: Reading, full: Reading) -> Reading:
    """The sender's flow stands, unless the host now knows something that changes the estimate."""
    flow_lph = pump.estimate_flow_lph(full._asdict() | {"start_level_m": start_level_m})
    is_measured = full.flow_lph != sent.flow_lph
    if flow_lph is None or is_measured or flow_lph == pump.estimate_flow_lph(sent._asdict()):
        return full
    return full._replace(flow_lph=round(flow_lph, 1), calibrated=int(pump.calibrated))
