"""A CSV of readings, as a stream in time order with flow and intervals filled in."""

import collections
import contextlib
import itertools
import sqlite3
import statistics
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any, Protocol

from pumpmath.reading import FIELDS, VALUES
from spiralwatch.errors import UserError
from spiralwatch.reading import Reading
from spiralwatch.tables import Row, Table, open_table
from spiralwatch.tables.times import AmbiguousDateError, TimeReader, settle_day_first

SPACING_ROWS = 120  # the usual spacing is the median over this many rows
LATE = 1.5  # a row this many usual spacings after the last one follows a gap
LONGEST_SPACING_S = 86_400

COLUMNS: dict[str, tuple[str, ...]] = dict.fromkeys(FIELDS, ()) | {
    "time": (
        "timestamp",
        "datetime",
        "time s",
        "time UTC",
        "local time",
        "hora",
        "horário",
        "data hora",
    ),
    "date": ("data", "dia", "day"),
    "pump": ("bomba",),
    "rpm": ("wheel rpm", "speed rpm", "rotação", "rotação rpm"),
    "current_ms": ("current", "correnteza", "correnteza m/s"),
    "head_m": ("head", "carga", "carga m"),
    "head_min_m": ("head min",),
    "head_max_m": ("head max",),
    "flow_lph": ("flow L/h", "vazão L/h"),
    "outlet_lph": ("outlet L/h",),
    "beats_per_min": ("beats", "beats/min", "bpm", "batidas", "batidas/min"),
    "suction_m": ("suction", "sucção", "sucção m"),
    "motor_on": ("motor",),
    "battery_v": ("battery", "bateria", "bateria V"),
}
_TIME, _FLOW, _INTERVAL, _CALIBRATED = map(
    FIELDS.index, ("time", "flow_lph", "interval_s", "calibrated")
)
# The fields that only one kind of pump has, by a setting that only it has.
_OF_ONE_KIND = {
    "rpm": "wheel_pin",
    "beats_per_min": "beat_pin",
    "suction_m": "suction_pin",
    "motor_on": "motor_pin",
}
_LIMITS = {name: (decimals, low, high) for name, decimals, low, high in VALUES}

Values = list[Any]  # a reading that is still being filled in


class Pump(Protocol):
    """What a file's readings need of `config.Pump`, which lies above this package."""

    @property
    def kind(self) -> str: ...
    @property
    def settings(self) -> dict[str, Any]: ...
    @property
    def calibrated(self) -> bool: ...
    @property
    def estimate_flow_lph(self) -> Callable[[Mapping[str, Any]], float | None]: ...


@dataclass(frozen=True)
class CsvOptions:
    """What a file cannot say for itself."""

    zone: tzinfo | None = None
    day_first: bool | None = None
    pump_id: str | None = None  # whose rows to take, if the file has a pump column


class CsvReadings:
    """The times are checked when it is made, and the values as it is iterated over."""

    def __init__(self, path: Path, pump: Pump, options: CsvOptions) -> None:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise UserError(f"{path} is read twice, so it must be a file and not a pipe.")
        self._path, self._pump, self._options = path, pump, options
        self._day_first = options.day_first
        self._notes: list[str] = []
        self._left_out: collections.Counter[str] = collections.Counter()
        self._in_order = self._survey()

    def __iter__(self) -> Iterator[Reading]:
        self._left_out.clear()
        rows = self._values() if self._in_order else _sorted_on_disk(self._values())
        estimate, calibrated = self._pump.estimate_flow_lph, int(self._pump.calibrated)
        for seq, values in enumerate(self._with_intervals(self._without_repeats(rows))):
            values[0] = seq
            if seq < SPACING_ROWS:
                self._check_kind(values)
            if values[_FLOW] is None:
                values[_FLOW] = estimate(dict(zip(FIELDS, values, strict=True)))
                values[_CALIBRATED] = calibrated
            yield Reading._make(values)

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out, once the readings have been gone through."""
        return self._notes + [f"{what}: {count:,}." for what, count in self._left_out.items()]

    def _check_kind(self, values: Values) -> None:
        """One kind's rules would make nonsense of another's readings."""
        held = {name: key for name, key in _OF_ONE_KIND.items() if values[FIELDS.index(name)]}
        if held and not any(key in self._pump.settings for key in held.values()):
            raise UserError(
                f"{self._path} holds {next(iter(held))}, which a {self._pump.kind} pump does not "
                "measure; name its own pump with --config and --pump."
            )

    def _survey(self) -> bool:
        """Settle how the file writes its times, and return whether they are in order."""
        in_order, previous = True, None
        times = TimeReader(self._options.zone or UTC, self._day_first)
        try:
            with open_table(self._path, COLUMNS) as table:
                _check_columns(table)
                for _, time in self._timed_rows(table, times):
                    in_order = in_order and (previous is None or time >= previous)
                    previous = time
        except _DateOrderError:
            with open_table(self._path, COLUMNS) as table:
                self._day_first = settle_day_first(_time_text(table, row) for row in table)
            if self._day_first is None:
                raise
            return self._survey()
        if previous is None:
            whose = f" of {self._options.pump_id}" if self._options.pump_id else ""
            raise UserError(f"{self._path} has a header but no readings{whose}.")
        if times.saw_local_time and self._options.zone is None:
            self._notes.append("Times with no offset were taken as UTC; --timezone changes that.")
        if table.ignored:
            self._notes.append(f"Columns not used: {', '.join(table.ignored):.200}.")
        return in_order

    def _timed_rows(self, table: Table, times: TimeReader) -> Iterator[tuple[Row, int]]:
        name = "time" if "time" in table.columns else "date"
        place, is_split = table.columns[name], {"date", "time"} <= table.columns.keys()
        for row in self._rows_of_pump(table) if "pump" in table.columns else table:
            text = _time_text(table, row) if is_split else row[1][place].strip()
            try:
                yield row, times.seconds(text)
            except AmbiguousDateError as problem:
                dated = "date" if "date" in table.columns else name
                raise _DateOrderError(table.error(row, dated, str(problem))) from None
            except ValueError as problem:
                if name == "time" and (date := table.text(row, "date")):
                    raise table.error(row, name, f"on {date!r:.40} {problem}") from None
                raise table.error(row, name, str(problem)) from None

    def _rows_of_pump(self, table: Table) -> Iterator[Row]:
        named, first = self._options.pump_id, None
        for row in table:
            pump_id = table.text(row, "pump").casefold()
            first = first or pump_id
            if named is None and pump_id not in ("", first):
                raise table.error(row, "pump", "is a second pump; choose one with --pump")
            if named is None or pump_id in ("", named.casefold()):
                yield row

    def _values(self) -> Iterator[Values]:
        times = TimeReader(self._options.zone or UTC, self._day_first)
        with open_table(self._path, COLUMNS) as table:
            fields = [
                (FIELDS.index(name), table.columns[name], table.quick_number(name), name, spec)
                for name, spec in _LIMITS.items()
                if name in table.columns
            ]
            for row, time in self._timed_rows(table, times):
                values: Values = [None] * len(FIELDS)
                values[_TIME], cells = time, row[1]
                for index, place, quick, name, (decimals, low, high) in fields:
                    if not cells[place]:
                        continue
                    try:
                        value: float | None = quick(cells[place])
                    except ValueError:
                        value = None
                    if value is None or not low <= value <= high:
                        value = self._believable(table.number(row, name), name, low, high)
                    values[index] = value if decimals or value is None else round(value)
                yield values

    def _believable(self, value: float | None, name: str, low: float, high: float) -> float | None:
        if value is None or low <= value <= high:
            return value
        self._left_out[f"Values of {name} outside {low:,} to {high:,}, taken as missing"] += 1
        return None

    def _without_repeats(self, rows: Iterable[Values]) -> Iterator[Values]:
        """Two readings of one second both count only if they differ and say what they cover."""
        previous: Values = [None] * len(FIELDS)
        for values in rows:
            if values[_TIME] == previous[_TIME] and (
                values[_INTERVAL] is None or values == previous
            ):
                self._left_out["Rows left out because they repeat a time"] += 1
            else:
                previous = values.copy()
                yield values

    def _with_intervals(self, rows: Iterator[Values]) -> Iterator[Values]:
        """A row covers the time since the last one, or the usual spacing if it follows a gap."""
        recent: collections.deque[int] = collections.deque(maxlen=SPACING_ROWS)
        previous = None
        while batch := list(itertools.islice(rows, SPACING_ROWS)):
            times = [values[_TIME] for values in batch]
            before = [times[0] if previous is None else previous, *times]
            steps_s = [time - last for last, time in zip(before, times, strict=False)]
            recent.extend(step_s for step_s in steps_s if 0 < step_s <= LONGEST_SPACING_S)
            usual_s = statistics.median_low(recent or [self._pump.settings["interval_s"]])
            for values, step_s in zip(batch, steps_s, strict=True):
                if values[_INTERVAL] is None:
                    values[_INTERVAL] = step_s if 0 < step_s <= LATE * usual_s else usual_s
            previous = times[-1]
            yield from batch


class _DateOrderError(UserError):
    """Raised at a date such as 01/06/2026, which a later row may yet settle."""


def _check_columns(table: Table) -> None:
    if not {"time", "date"} & table.columns.keys():
        raise UserError(f"{table.path} has no time column; it has {table.heading:.200}.")
    if not any(name in table.columns for name, decimals, _, _ in VALUES if decimals):
        raise UserError(
            f"{table.path} has no column of measurements, such as rpm or head_m; "
            f"it has {table.heading:.200}."
        )


def _time_text(table: Table, row: Row) -> str:
    """A row's time, joined to its date where that has a column of its own."""
    time = table.text(row, "time")
    if "time" in table.columns and ":" not in time[:3] and "h" not in time[:3]:
        return time  # it is more than a time of day
    return f"{table.text(row, 'date')} {time}".strip()


def _sorted_on_disk(rows: Iterable[Values]) -> Iterator[Values]:
    """Sort by time in a temporary database, so that years of readings need little memory."""
    with contextlib.closing(sqlite3.connect("")) as db:
        db.execute(f"CREATE TABLE readings ({', '.join(FIELDS)})")
        db.executemany(f"INSERT INTO readings VALUES (?{', ?' * (len(FIELDS) - 1)})", rows)
        yield from map(list, db.execute("SELECT * FROM readings ORDER BY time, rowid"))
