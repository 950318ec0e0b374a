"""Copy the journal's readings and alarms to InfluxDB.

The cursor moves only after a write is confirmed. A point's time and tags are fixed in the journal,
so one that is written again after a crash replaces itself.
"""

import json
import time

from pumpmath.reading import VALUES
from spiralwatch.clock import Clock
from spiralwatch.health import Health
from spiralwatch.storage.alarms import Alarm, AlarmLog
from spiralwatch.storage.influx_api import InfluxApi, PointsRefused
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import INFLUX_CURSOR, ReadingLog
from spiralwatch.storage.set_aside import Entry, SetAside

POINTS_PER_WRITE = 5000
PING_EVERY_S = 10
_ALARM_CURSOR = "influxdb_alarms"

# SQLite spells the lines and returns them in one piece, which leaves the interpreter free.
# A pump's id needs no escaping: the site file allows only letters, digits, - and _.
_FIELDS = " || ".join(
    f"coalesce(',{name}=' || {name} || '{'' if decimals else 'i'}', '')"
    for name, decimals, _, _ in VALUES
)
_LINE = f"'reading,pump=' || pump || ' seq=' || seq || 'i' || {_FIELDS}"
_LINES = f"""
SELECT json_group_array(json_array(id, pump, {_LINE} || ' ' || (time * 1000000 + tie_us)))
FROM (SELECT * FROM readings WHERE id > ? ORDER BY id LIMIT ?)
"""

Point = tuple[int, str, str]  # cursor position, pump, line


def alarm_line(alarm: Alarm) -> str:
    """An alarm is one point at the time that it was raised, rewritten when it clears."""
    cause = f",cause={alarm.cause}" if alarm.cause else ""
    fields = "active=1i" if alarm.cleared is None else f"active=0i,cleared={alarm.cleared}i"
    return f"alarm{cause},kind={alarm.kind},pump={alarm.pump} {fields} {alarm.raised * 1_000_000}"


class InfluxFeed:
    def __init__(self, api: InfluxApi, journal: Journal, clock: Clock, health: Health) -> None:
        self._api, self._journal, self._clock, self._health = api, journal, clock, health
        self._readings, self._alarms = ReadingLog(journal), AlarmLog(journal)
        self._set_aside = SetAside(journal)
        self._ping_due = 0.0

    def waiting(self) -> int:
        return self._readings.last_id() - self._journal.cursor(INFLUX_CURSOR)

    def step(self) -> bool:
        """Write the next points. Returns whether more are waiting."""
        position = self._journal.cursor(INFLUX_CURSOR)
        lines = self._journal.db.execute(_LINES, (position, POINTS_PER_WRITE)).fetchone()[0]
        readings = sorted(json.loads(lines))  # SQLite promises no order inside an aggregate
        events = self._alarms.events_after(self._journal.cursor(_ALARM_CURSOR), POINTS_PER_WRITE)
        if not readings and not events and time.monotonic() < self._ping_due:
            return False
        self._ping_due = 0.0
        if not readings and not events:
            self._api.ping()
        self._write(INFLUX_CURSOR, readings)
        self._write(_ALARM_CURSOR, [(n, alarm.pump, alarm_line(alarm)) for n, _, alarm in events])
        self._ping_due = time.monotonic() + PING_EVERY_S
        return POINTS_PER_WRITE in (len(readings), len(events))

    def _write(self, cursor: str, points: list[Point]) -> None:
        """Write points, halving a refused write until the points to blame stand alone."""
        if not points:
            return
        try:
            self._api.write("\n".join([line for _, _, line in points]))
        except PointsRefused as refusal:
            if len(points) > 1:
                self._write(cursor, points[: len(points) // 2])
                self._write(cursor, points[len(points) // 2 :])
            else:
                self._put_aside(cursor, points[0], str(refusal))
        else:
            self._journal.advance(cursor, points[-1][0])

    def _put_aside(self, cursor: str, point: Point, why: str) -> None:
        position, pump, line = point
        with self._journal.write():
            self._set_aside.add(Entry(int(self._clock()), pump, "influxdb_refused", why, line))
            self._journal.advance(cursor, position)
        self._health.refuse("influxdb_refused", f"a point of {pump} is set aside: {why}")
