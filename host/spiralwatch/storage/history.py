"""Hourly roll-ups, kept for good, and the series that charts are drawn from."""

from typing import Any, NamedTuple

from pumpmath.reading import VALUES
from spiralwatch.storage.doubts import IN_DOUBT, Doubt, DoubtLog
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import END_OF_TIME, LITRES, ReadingLog, add_columns

CURSOR = "hours"
HOUR_S = 3600
MEASURED = tuple(name for name, decimals, _, _ in VALUES if decimals)

_TABLES = """
CREATE TABLE hours (pump TEXT, time INTEGER, PRIMARY KEY (pump, time)) WITHOUT ROWID
"""
_CHANGES = """
CREATE TABLE changed_hours (
    id INTEGER PRIMARY KEY AUTOINCREMENT, pump TEXT, time INTEGER, UNIQUE (pump, time));
INSERT INTO changed_hours (pump, time) SELECT pump, time FROM hours ORDER BY time
"""

# Each column of `hours` is a sum over its readings, so a late reading is simply added in.
_SUMS = {
    "readings": "count(*)",
    "seconds": "total(interval_s)",
    "pumping_s": "total(interval_s * (coalesce(outlet_lph, flow_lph) > 0))",
    "uncalibrated_s": "total(interval_s * (outlet_lph IS NULL AND calibrated IS NOT 1))",
    "litres": f"total({LITRES})",
    "doubtful_litres": f"total(CASE WHEN {IN_DOUBT} THEN {LITRES} END)",
    "doubtful_s": f"total(CASE WHEN flow_lph > 0 AND {IN_DOUBT} THEN interval_s END)",
}
TOTALS = tuple(_SUMS)
# The first of each pair is stored with the second in it, and given out without.
_DOUBTED = {"litres": "doubtful_litres", "pumping_s": "doubtful_s"}
for _name in MEASURED:
    _SUMS |= {f"{_name}_sum": f"total({_name})", f"{_name}_n": f"count({_name})"}

_ROLL_UP = f"""
INSERT INTO hours (pump, time, {", ".join(_SUMS)})
SELECT pump, time / {HOUR_S} * {HOUR_S} AS hour, {", ".join(_SUMS.values())}
FROM readings NOT INDEXED WHERE id > ? AND id <= ? GROUP BY pump, hour
ON CONFLICT DO UPDATE SET {", ".join(f"{name} = {name} + excluded.{name}" for name in _SUMS)}
"""
_NOTE_CHANGES = f"""
REPLACE INTO changed_hours (pump, time) SELECT DISTINCT pump, time / {HOUR_S} * {HOUR_S}
FROM readings NOT INDEXED WHERE id > ? AND id <= ?
"""
_RECOUNT = f"""
SELECT count(*), {_SUMS["doubtful_litres"]}, {_SUMS["doubtful_s"]} FROM readings
WHERE pump = :pump AND time >= :hour AND time < :hour + {HOUR_S} AND +id <= :rolled_up
"""
_FROM_READINGS = [_SUMS[name] for name in TOTALS] + [f"avg({name})" for name in MEASURED]
_FROM_HOURS = [f"sum({name})" for name in TOTALS] + [
    f"sum({name}_sum) / sum({name}_n)" for name in MEASURED
]


class Water(NamedTuple):
    litres: float  # delivered
    doubtful_litres: float  # estimated during a fault that loses water, and not among `litres`


def _water(all_litres: float, doubtful_litres: float) -> Water:
    return Water(max(0.0, all_litres - doubtful_litres), doubtful_litres)


class History:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._readings = ReadingLog(journal)
        self._doubts = DoubtLog(journal)
        journal.migrate("hours", [_TABLES])
        journal.migrate("changed_hours", [_CHANGES])
        add_columns(journal, "hours", dict.fromkeys(_SUMS, "NOT NULL DEFAULT 0"))

    def roll_up(self, limit: int = 10_000) -> bool:
        """Add the next readings to their hours. Returns whether more are waiting."""
        position, last_id = self._journal.cursor(CURSOR), self._readings.last_id()
        end = min(last_id, position + limit)
        if end > position:
            with self._journal.write() as db:
                db.execute(_ROLL_UP, (position, end))
                db.execute(_NOTE_CHANGES, (position, end))
                self._journal.advance(CURSOR, end)
        return end < last_id

    def put_in_doubt(self, pump: str, alarm_id: int | None, doubt: Doubt) -> None:
        """Set what an alarm puts in doubt, and count again the hours that this alters."""
        query = "SELECT time FROM hours WHERE pump = ? AND time > ? AND time <= ?"
        with self._journal.write() as db:
            for since, until in self._doubts.save(pump, alarm_id, doubt):
                for (hour,) in db.execute(query, (pump, since - HOUR_S, until)).fetchall():
                    self._recount(pump, hour)

    def series(self, pump: str, start: int, end: int, step_s: int) -> list[dict[str, Any]]:
        """One row for each step from `start` that holds readings; a gap has no row.

        A row has the step's starting `time`, the `TOTALS`, and the mean of each `MEASURED` field.
        Steps of whole hours come from the roll-ups, where an hour counts at its start.
        """
        hourly = step_s % HOUR_S == 0
        table, columns = ("hours", _FROM_HOURS) if hourly else ("readings", _FROM_READINGS)
        query = (
            f"SELECT :start + (time - :start) / :step * :step AS step, {', '.join(columns)} "
            f"FROM {table} WHERE pump = :pump AND time >= :start AND time < :end "
            "GROUP BY step ORDER BY step"
        )
        values = {"pump": pump, "start": start, "end": end, "step": step_s}
        names = ("time", *TOTALS, *MEASURED)
        rows = [dict(zip(names, r, strict=True)) for r in self._journal.db.execute(query, values)]
        for row in rows:
            for name, doubtful in _DOUBTED.items():
                row[name] = max(0.0, row[name] - row[doubtful])
        return rows

    def means(self, pump: str, field: str, start: int, end: int) -> list[tuple[int, float]]:
        """Each (hour, mean) of one `MEASURED` field, oldest first. Far lighter than `series`."""
        query = (
            f"SELECT time, {field}_sum / {field}_n FROM hours "
            f"WHERE pump = ? AND time > ? AND time <= ? AND {field}_n ORDER BY time"
        )
        return self._journal.db.execute(query, (pump, start, end)).fetchall()

    def water(self, pump: str, start: float, end: float) -> Water | None:
        """That of a span, from raw readings; None if they hold no flow."""
        query = (
            f"SELECT sum({LITRES}), {_SUMS['doubtful_litres']} FROM readings "
            "WHERE pump = ? AND time >= ? AND time < ?"
        )
        all_litres, doubtful = self._journal.db.execute(query, (pump, start, end)).fetchone()
        return None if all_litres is None else _water(all_litres, doubtful)

    def litres(self, pump: str, start: float, end: float) -> float | None:
        """The delivered part of `water`."""
        water = self.water(pump, start, end)
        return None if water is None else water.litres

    def lifetime(self, pump: str, before: int = END_OF_TIME) -> Water:
        """All of the hours that start before a time. Either figure can fall, as an alarm reaches
        back to when its fault began, and its clearing to when that ended."""
        query = (
            "SELECT total(litres), total(doubtful_litres) FROM hours WHERE pump = ? AND time < ?"
        )
        return _water(*self._journal.db.execute(query, (pump, before)).fetchone())

    def changes_after(self, position: int, limit: int) -> list[tuple[int, str, int, Water]]:
        """The next (id, pump, hour, its water) past a cursor. An hour comes again if it changes."""
        query = (
            "SELECT id, pump, time, litres, doubtful_litres FROM changed_hours "
            "JOIN hours USING (pump, time) WHERE id > ? ORDER BY id LIMIT ?"
        )
        rows = self._journal.db.execute(query, (position, limit)).fetchall()
        return [(row[0], row[1], row[2], _water(*row[3:])) for row in rows]

    def pumps_changed_after(self, position: int) -> tuple[int, set[str]]:
        """The id of the last such change, and the pumps that have any past a cursor."""
        query = "SELECT pump, max(id) FROM changed_hours NOT INDEXED WHERE id > ? GROUP BY pump"
        last_ids = dict(self._journal.db.execute(query, (position,)))
        return max(last_ids.values(), default=position), set(last_ids)

    def _recount(self, pump: str, hour: int) -> None:
        db, this_hour = self._journal.db, "WHERE pump = :pump AND time = :hour"
        values = {"pump": pump, "hour": hour, "rolled_up": self._journal.cursor(CURSOR)}
        kept, doubtful_litres, doubtful_s = db.execute(_RECOUNT, values).fetchone()
        query = f"SELECT readings, outlet_lph_n, litres, pumping_s FROM hours {this_hour}"
        readings, metered, litres, pumping_s = db.execute(query, values).fetchone()
        if kept < readings:  # the raw ones are gone, so take the hour's flow to have been even
            end = hour + HOUR_S
            spans = self._doubts.between(pump, hour, end)
            doubted_s = sum(min(until, end) - max(since, hour) for since, until in spans)
            share = doubted_s / HOUR_S * (1 - metered / readings)
            doubtful_litres, doubtful_s = share * litres, share * pumping_s
        db.execute(
            f"UPDATE hours SET doubtful_litres = :litres, doubtful_s = :seconds {this_hour}",
            values | {"litres": doubtful_litres, "seconds": doubtful_s},
        )
        db.execute("REPLACE INTO changed_hours (pump, time) VALUES (:pump, :hour)", values)
