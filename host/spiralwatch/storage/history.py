"""Hourly roll-ups, kept for good, and the series that charts are drawn from."""

from typing import Any

from pumpmath.reading import VALUES
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import LITRES, ReadingLog, add_columns

CURSOR = "hours"
HOUR_S = 3600
MEASURED = tuple(name for name, decimals, _, _ in VALUES if decimals)

_TABLES = """
CREATE TABLE hours (pump TEXT, time INTEGER, PRIMARY KEY (pump, time)) WITHOUT ROWID
"""

# Each column of `hours` is a sum over its readings, so a late reading is simply added in.
_SUMS = {
    "readings": "count(*)",
    "seconds": "total(interval_s)",
    "pumping_s": "total(interval_s * (coalesce(outlet_lph, flow_lph) > 0))",
    "uncalibrated_s": "total(interval_s * (outlet_lph IS NULL AND calibrated IS NOT 1))",
    "litres": f"total({LITRES})",
}
TOTALS = tuple(_SUMS)
for _name in MEASURED:
    _SUMS |= {f"{_name}_sum": f"total({_name})", f"{_name}_n": f"count({_name})"}

_ROLL_UP = f"""
INSERT INTO hours (pump, time, {", ".join(_SUMS)})
SELECT pump, time / {HOUR_S} * {HOUR_S} AS hour, {", ".join(_SUMS.values())}
FROM readings NOT INDEXED WHERE id > ? AND id <= ? GROUP BY pump, hour
ON CONFLICT DO UPDATE SET {", ".join(f"{name} = {name} + excluded.{name}" for name in _SUMS)}
"""
_FROM_READINGS = [_SUMS[name] for name in TOTALS] + [f"avg({name})" for name in MEASURED]
_FROM_HOURS = [f"sum({name})" for name in TOTALS] + [
    f"sum({name}_sum) / sum({name}_n)" for name in MEASURED
]


class History:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._readings = ReadingLog(journal)
        journal.migrate("hours", [_TABLES])
        add_columns(journal, "hours", dict.fromkeys(_SUMS, "NOT NULL DEFAULT 0"))

    def roll_up(self, limit: int = 10_000) -> bool:
        """Add the next readings to their hours. Returns whether more are waiting."""
        position, last_id = self._journal.cursor(CURSOR), self._readings.last_id()
        end = min(last_id, position + limit)
        if end > position:
            with self._journal.write() as db:
                db.execute(_ROLL_UP, (position, end))
                self._journal.advance(CURSOR, end)
        return end < last_id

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
        return [
            dict(zip(names, row, strict=True)) for row in self._journal.db.execute(query, values)
        ]

    def litres(self, pump: str, start: float, end: float) -> float | None:
        """Water delivered in a span, from raw readings; None if they hold no flow."""
        query = f"SELECT sum({LITRES}) FROM readings WHERE pump = ? AND time >= ? AND time < ?"
        litres: float | None = self._journal.db.execute(query, (pump, start, end)).fetchone()[0]
        return litres
