"""Build a sound journal from what can still be read of a damaged one."""

import contextlib
import itertools
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from spiralwatch.storage.alarms import AlarmLog
from spiralwatch.storage.bucket_tests import BucketLog
from spiralwatch.storage.history import History
from spiralwatch.storage.journal import FILE_NAME, Journal
from spiralwatch.storage.layout import Layout, saved_layout
from spiralwatch.storage.raw_pages import SCHEMA_ROOT, RawPages, Row
from spiralwatch.storage.reconcile import reconcile
from spiralwatch.storage.streams import StreamLog

SEQUENCES = "sqlite_sequence"  # the last id that each table has given out


class Loss(NamedTuple):
    readings: int | None  # None if the record of what there was is itself damaged
    tables: tuple[str, ...]  # those that could not be read whole


class _Table(NamedTuple):
    name: str
    columns: list[str]  # in the order that a record stores them
    rowid_at: int | None  # the column that is stored as null, because it is the rowid

    def values(self, row: Row) -> list[Any]:
        if self.rowid_at is not None and self.rowid_at < len(row.values):
            row.values[self.rowid_at] = row.rowid
        return row.values


def salvage(damaged: Path, folder: Path) -> Loss:
    """Write a new journal in an empty folder. The damaged file is only read."""
    with contextlib.closing(RawPages(damaged)) as pages:
        layout = _layout(pages, saved_layout(damaged.parent))
        if layout.formats:
            _create_as_it_was(folder / FILE_NAME, layout)
        with contextlib.closing(Journal(folder)) as journal:
            for part in () if layout.formats else _PARTS_THAT_MATTER_MOST:
                part(journal)
            with journal.write() as db:
                broken = _copy_tables(pages, layout, db)
            return Loss(reconcile(journal, broken), tuple(sorted(broken)))


_PARTS_THAT_MATTER_MOST = (History, StreamLog, AlarmLog, BucketLog)


def _layout(pages: RawPages, spare: Layout | None) -> Layout:
    """The file's own or, where that is broken, the spare. With neither, it has no `formats`."""
    schema = [row.values for row in pages.rows(SCHEMA_ROOT) if len(row.values) == 5]
    if pages.broken_trees or not _model(schema).execute("PRAGMA table_info(formats)").fetchall():
        return spare or Layout(schema, {})
    root = next(root for _, name, _, root, _ in schema if name == "formats")
    formats = {row.values[0]: row.values[-1] for row in pages.rows(root)}
    if pages.broken_trees:
        formats = spare.formats if spare else {}
    return Layout(schema, formats)


def _model(schema: list[list[Any]]) -> sqlite3.Connection:
    """An empty database in memory with these tables, less those whose text is garbled."""
    model = sqlite3.connect(":memory:")
    for *_, sql in sorted(schema, key=lambda entry: entry[0] != "table"):
        with contextlib.suppress(sqlite3.Error, TypeError, ValueError):  # or SQLite's own
            model.execute(sql)
    return model


def _create_as_it_was(file: Path, layout: Layout) -> None:
    with contextlib.closing(_model(layout.schema)) as model:
        with model:
            model.executemany("INSERT INTO formats VALUES (?, ?)", layout.formats.items())
        with contextlib.closing(sqlite3.connect(file)) as db:
            model.backup(db)


def _copy_tables(pages: RawPages, layout: Layout, db: sqlite3.Connection) -> set[str]:
    """Returns the tables that were not whole."""
    roots = {name: root for kind, name, _, root, _ in layout.schema if kind == "table"}
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name != 'formats'"
    names = [name for (name,) in db.execute(query)]
    with contextlib.closing(_model(layout.schema)) as model:
        tables = {name: _describe(model, name) or _describe(db, name) for name in names}
    broken = set()
    for name in sorted(names, key=lambda name: name != SEQUENCES):  # before any insert fills it
        if name in roots:
            _insert(db, tables[name], pages.rows(roots[name]))
        if name not in roots or roots[name] in pages.broken_trees:
            broken.add(name)
    if "readings" in broken:
        _insert(db, tables["readings"], _stray_readings(pages, db))
    return broken


def _describe(db: sqlite3.Connection, name: str) -> _Table | None:
    columns = db.execute("SELECT name, type, pk FROM pragma_table_info(?)", (name,)).fetchall()
    if not columns:
        return None
    # Only a table with no rowid is itself an index. It stores its key first.
    if stored := db.execute("SELECT name FROM pragma_index_xinfo(?)", (name,)).fetchall():
        return _Table(name, [column for (column,) in stored], None)
    key = [(index, kind) for index, (_, kind, in_key) in enumerate(columns) if in_key]
    is_rowid = len(key) == 1 and key[0][1].upper() == "INTEGER"
    return _Table(name, [column for column, _, _ in columns], key[0][0] if is_rowid else None)


def _insert(db: sqlite3.Connection, table: _Table | None, rows: Iterable[Row]) -> None:
    """A row that is older than its table's last columns is shorter."""
    assert table is not None
    for width, alike in itertools.groupby(map(table.values, rows), len):
        if width <= len(table.columns):
            columns = ", ".join(f'"{column}"' for column in table.columns[:width])
            marks = ", ".join("?" * width)
            db.executemany(
                f"INSERT OR IGNORE INTO {table.name} ({columns}) VALUES ({marks})", alike
            )


def _stray_readings(pages: RawPages, db: sqlite3.Connection) -> Iterator[Row]:
    """Known by their first columns. A free page can still hold readings that were pruned."""
    pruned_until = dict(db.execute("SELECT pump, pruned_until FROM pumps"))
    for row in pages.stray_rows():
        match row.values:
            case [None, str(pump), str(), int(), int(), int(time), _, _, _, _, *_]:
                if time > pruned_until.get(pump, 0):
                    yield row
