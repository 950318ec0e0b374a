"""The journal's raw readings, numbered in the order that they arrived."""

import functools
import itertools
import sqlite3
import zlib
from collections.abc import Iterator, Sequence

import msgspec

from pumpmath.reading import FIELDS, VALUES
from spiralwatch.reading import Reading
from spiralwatch.storage.journal import Journal

COLUMNS = ", ".join(FIELDS)
LITRES = "coalesce(outlet_lph, flow_lph) * interval_s / 3600.0"
END_OF_TIME = 2**62
IMPORTED = "import"  # the stream of readings that came from a file, and not from a board
INFLUX_CURSOR = "influxdb"  # here, so that asking how far it is need not load the client

_TABLES = """
CREATE TABLE readings (
    id INTEGER PRIMARY KEY AUTOINCREMENT, pump TEXT NOT NULL, stream TEXT NOT NULL,
    tie_us INTEGER NOT NULL, seq INTEGER NOT NULL, time INTEGER NOT NULL);
CREATE INDEX readings_by_time ON readings (pump, time);
CREATE TABLE pumps (
    pump TEXT PRIMARY KEY, newest_id INTEGER NOT NULL, newest_time INTEGER NOT NULL,
    pruned_until INTEGER NOT NULL DEFAULT 0) WITHOUT ROWID
"""
_ROWS_PER_INSERT = (32, 16, 4, 1)  # few sizes, as each is a statement to compile and keep
# pumps.newest_time is the highest time stored, which after a wrong clock is not the newest's.
_ENDS = """
SELECT coalesce(time, 0), newest_time, pruned_until
FROM pumps LEFT JOIN readings ON id = newest_id WHERE pumps.pump = ?
"""
_ARRIVED = f"""
SELECT json_group_array(pump), json_group_array(json_array({COLUMNS})) FROM readings
WHERE id > ? AND id <= ? AND stream IS NOT ?
"""
_NOTE_NEWEST = """
INSERT INTO pumps (pump, newest_id, newest_time) VALUES (?, ?, ?)
ON CONFLICT DO UPDATE SET newest_id = excluded.newest_id, newest_time = excluded.newest_time
"""


def add_columns(journal: Journal, table: str, columns: dict[str, str]) -> None:
    """Give a table those of the columns that it lacks, so a new field needs no migration."""
    present = {row[1] for row in journal.db.execute(f"PRAGMA table_info({table})")}
    if missing := [name for name in columns if name not in present]:
        with journal.write() as db:
            present = {row[1] for row in db.execute(f"PRAGMA table_info({table})")}
            for name in missing:
                if name not in present:  # another process may have got there first
                    db.execute(f"ALTER TABLE {table} ADD COLUMN {name} {columns[name]}")


class ReadingLog:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        journal.migrate("readings", [_TABLES])
        types = {name: "REAL" if decimals else "INTEGER" for name, decimals, _, _ in VALUES}
        add_columns(journal, "readings", types)

    def append(
        self, pump: str, stream: str, readings: Sequence[Reading], present: bool = False
    ) -> None:
        """Store readings that are known to be new. Each needs its `interval_s`.

        A pump's newest reading is that with the latest time, unless the last of these is known to
        be its `present` one: then any later time came from a wrong clock.

        InfluxDB keeps one point per pump and time, so a reading that shares its second with
        another, or might, gets some microseconds (`tie_us`) that are its own.
        """
        if not readings:
            return
        with self._journal.write() as db:
            found = db.execute(_ENDS, (pump,)).fetchone()
            newest_time, highest_time, pruned_until = found or (0, 0, 0)
            ties_us, times, newest = [], set(), None
            for index, reading in enumerate(readings):
                time = reading.time
                tied = reading.approx or (
                    (time <= highest_time or time <= newest_time)
                    and (time in times or time <= pruned_until or self._has(pump, time))
                )
                ties_us.append(_tie_us(stream, reading.seq) if tied else 0)
                times.add(time)
                if time >= newest_time:
                    newest_time, newest = time, index
            last_id = _insert(db, pump, stream, ties_us, readings)
            if present or newest is not None:
                newest_id = last_id - (0 if present else len(readings) - 1 - (newest or 0))
                db.execute(_NOTE_NEWEST, (pump, newest_id, max(highest_time, newest_time)))

    def last_id(self) -> int:
        """The id of the reading that arrived last. Less a cursor, it is a follower's backlog."""
        query = "SELECT seq FROM sqlite_sequence WHERE name = 'readings'"
        row = self._journal.db.execute(query).fetchone()
        return int(row[0]) if row else 0

    def after(self, position: int, limit: int) -> list[tuple[int, str, Reading]]:
        """The next (id, pump, reading) past a cursor, in order of arrival."""
        query = f"SELECT id, pump, {COLUMNS} FROM readings WHERE id > ? ORDER BY id LIMIT ?"
        rows = self._journal.db.execute(query, (position, limit)).fetchall()
        return [(row[0], row[1], Reading._make(row[2:])) for row in rows]

    def arrived(self, after_id: int, last_id: int) -> Iterator[tuple[str, Reading]]:
        """Each (pump, reading) of a range of ids that was not imported, in order of arrival.

        They come from SQLite as one piece of JSON, to 15 digits. That takes half the time of
        fetching rows, and leaves the interpreter free for most of it.
        """
        found = self._journal.db.execute(_ARRIVED, (after_id, last_id, IMPORTED))
        pumps, rows = map(msgspec.json.decode, found.fetchone())
        return zip(pumps, map(Reading._make, rows), strict=True)

    def between(
        self, pump: str, start: float = 0, end: float = END_OF_TIME, skip: int = 0, limit: int = -1
    ) -> Iterator[Reading]:
        """A pump's readings with start <= time < end, oldest first."""
        query = (
            f"SELECT {COLUMNS} FROM readings WHERE pump = ? AND time >= ? AND time < ? "
            "ORDER BY time, id LIMIT ? OFFSET ?"
        )
        return map(Reading._make, self._journal.db.execute(query, (pump, start, end, limit, skip)))

    def newest(self, pump: str | None = None) -> dict[str, Reading]:
        """The newest stored reading of each pump, or of one."""
        query = f"SELECT pumps.pump, {COLUMNS} FROM pumps JOIN readings ON id = newest_id"
        db = self._journal.db
        rows = db.execute(f"{query} WHERE pumps.pump = ?", (pump,)) if pump else db.execute(query)
        return {row[0]: Reading._make(row[1:]) for row in rows.fetchall()}

    def around(self, pump: str, stream: str, others: Sequence[Reading]) -> list[tuple[int, int]]:
        """The (seq, time) of a stream's readings in the span of some others, oldest first. Those
        with a guessed time are left out."""
        times, reach_s = [other.time for other in others], others[0].interval_s or 0
        query = (
            "SELECT seq, time FROM readings WHERE pump = ? AND time BETWEEN ? AND ? "
            "AND stream = ? AND approx IS NOT 1 ORDER BY time"
        )
        values = (pump, min(times) - reach_s, max(times) + reach_s, stream)
        return self._journal.db.execute(query, values).fetchall()

    def numbered(self, pump: str, stream: str, seqs: Sequence[int], among: int) -> list[Reading]:
        """A stream's readings in the span of some numbers. No index has `seq`, so it looks only
        `among` so many of the pump's latest."""
        query = (
            f"SELECT {COLUMNS} FROM (SELECT * FROM readings WHERE pump = ? ORDER BY time DESC "
            "LIMIT ?) WHERE stream = ? AND seq BETWEEN ? AND ?"
        )
        rows = self._journal.db.execute(query, (pump, among, stream, min(seqs), max(seqs)))
        return [Reading._make(row) for row in rows]

    def pruned_until(self, pump: str) -> int:
        """The time of the latest reading that has been dropped for its age."""
        found = self._journal.db.execute(_ENDS, (pump,)).fetchone()
        return int(found[-1]) if found else 0

    def prune(self, before: float, up_to_id: int, limit: int = 5000) -> int:
        """Drop some readings older than `before`, but none past an id and never a pump's newest.
        Returns how many."""
        dropped = 0
        query = "SELECT pump, newest_id FROM pumps"
        with self._journal.write() as db:
            for pump, newest_id in db.execute(query).fetchall():
                times = db.execute(
                    "DELETE FROM readings WHERE id IN (SELECT id FROM readings WHERE pump = ? "
                    "AND time < ? AND +id <= ? AND +id != ? LIMIT ?) RETURNING time",
                    (pump, before, up_to_id, newest_id, limit - dropped),
                ).fetchall()
                if times:
                    update = "UPDATE pumps SET pruned_until = max(pruned_until, ?) WHERE pump = ?"
                    db.execute(update, (max(times)[0], pump))
                    dropped += len(times)
        return dropped

    def _has(self, pump: str, time: int) -> bool:
        query = "SELECT 1 FROM readings WHERE pump = ? AND time = ?"
        return self._journal.db.execute(query, (pump, time)).fetchone() is not None


def _tie_us(stream: str, seq: int) -> int:
    return 1 + (zlib.crc32(stream.encode()) + seq) % 999_999


def _insert(
    db: sqlite3.Connection, pump: str, stream: str, ties_us: list[int], readings: Sequence[Reading]
) -> int:
    """Many rows to a statement, less the columns that none fills: Python's driver lets go of the
    interpreter for each statement, and is slow to bind a None. Returns the last row's id."""
    left, last_id = len(readings), 0
    columns: dict[str, Sequence[object]] = {"tie_us": ties_us}
    for name, column in zip(FIELDS, zip(*readings, strict=True), strict=True):
        if column[0] is not None or column.count(None) < left:
            columns[name] = column
    values = itertools.chain.from_iterable(zip(*columns.values(), strict=True))
    for size in _ROWS_PER_INSERT:
        statements, left = divmod(left, size)
        for _ in range(statements):
            bound = [pump, stream, *itertools.islice(values, size * len(columns))]
            last_id = db.execute(_insertion(tuple(columns), size), bound).lastrowid or 0
    return last_id


@functools.lru_cache(maxsize=64)
def _insertion(names: tuple[str, ...], rows: int) -> str:
    values = ",".join([f"({','.join('?' * len(names))})"] * rows)
    into = f"readings (pump, stream, {','.join(names)})"
    return f"INSERT INTO {into} SELECT ?, ?, * FROM (VALUES {values})"
