"""Read rows straight from a SQLite file's pages, for a file that SQLite itself gives up on.

SQLite stops at the first bad page, and cannot reach good ones whose parent is lost. The format is
in section 1.6 (b-tree pages), 2.1 (records) and 4.1 (the log) of SQLite's "Database File Format".
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from spiralwatch.storage.journal import log_of

PAGE_BYTES = 4096  # SQLite's default, which the journal never changes
SCHEMA_ROOT = 1

_FILE_HEADER_BYTES, _LOG_HEADER_BYTES, _FRAME_HEADER_BYTES = 100, 32, 24
_INDEX_INTERIOR, _TABLE_INTERIOR, _INDEX_LEAF, _TABLE_LEAF = 2, 5, 10, 13
_BYTES_OF_TYPE = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)  # null, six sizes of integer, float, 0 and 1
_UNREADABLE = (ValueError, IndexError, struct.error)


class Row(NamedTuple):
    rowid: int | None  # None in a table that has none
    values: list[Any]


class RawPages:
    """The file as of its last commit. A file that is missing has no pages."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb") if path.exists() else None
        self._logged = _logged_pages(log_of(path))
        self._count = max([path.stat().st_size // PAGE_BYTES if self._file else 0, *self._logged])
        self._reached: set[int] = set()
        self.broken_trees: set[int] = set()  # by their roots

    def rows(self, root: int) -> Iterator[Row]:
        """What can be reached from a table's first page. Ask once for each table."""
        waiting = [root]
        while waiting:
            number = waiting.pop()
            try:
                if number in self._reached:
                    raise ValueError("a page has two parents")
                children, rows = self._parse(number)
            except _UNREADABLE:
                self.broken_trees.add(root)
                continue
            self._reached.add(number)
            waiting += reversed(children)
            yield from rows

    def stray_rows(self) -> Iterator[Row]:
        """The rows of the good pages that `rows` has not reached, of whichever table."""
        for number in range(1, self._count + 1):
            try:
                rows = [] if number in self._reached else self._parse(number)[1]
            except _UNREADABLE:
                continue
            yield from (row for row in rows if row.rowid is not None)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _page(self, number: int) -> bytes:
        page = self._logged.get(number, b"")
        if not page and self._file and 0 < number <= self._count:
            try:
                self._file.seek((number - 1) * PAGE_BYTES)
                page = self._file.read(PAGE_BYTES)
            except OSError:  # a bad sector
                page = b""
        if len(page) < PAGE_BYTES:
            raise ValueError("the page is missing")
        return page

    def _parse(self, number: int) -> tuple[list[int], list[Row]]:
        """A page's children and rows. One bad cell discredits the page, as it has no checksum."""
        page, start = self._page(number), _FILE_HEADER_BYTES if number == SCHEMA_ROOT else 0
        kind, _, cells, _, _, last_child = struct.unpack_from(">BHHHBI", page, start)
        if kind not in (_INDEX_INTERIOR, _TABLE_INTERIOR, _INDEX_LEAF, _TABLE_LEAF):
            raise ValueError("not a page of a tree")
        interior = kind in (_INDEX_INTERIOR, _TABLE_INTERIOR)
        children, rows = [], []
        for at in struct.unpack_from(f">{cells}H", page, start + (12 if interior else 8)):
            if interior:
                children.append(int.from_bytes(page[at : at + 4]))
            if kind != _TABLE_INTERIOR:
                rows.append(self._cell(page, at + 4 * interior, has_rowid=kind == _TABLE_LEAF))
        return children + [last_child] * interior, rows

    def _cell(self, page: bytes, at: int, has_rowid: bool) -> Row:
        size, at = _varint(page, at)
        rowid, at = _varint(page, at) if has_rowid else (None, at)
        if size > self._count * PAGE_BYTES or (rowid or 0) >= 2**63:
            raise ValueError("the cell is impossible")
        here = _bytes_on_page(size, has_rowid)
        payload, following = page[at : at + here], page[at + here : at + here + 4]
        while len(payload) < size:
            overflow = self._page(int.from_bytes(following))
            payload, following = payload + overflow[4:], overflow[:4]
        return Row(rowid, _record(payload[:size]))


def _bytes_on_page(size: int, has_rowid: bool) -> int:
    """How much of a record is in its cell. The rest is on a chain of overflow pages."""
    most = PAGE_BYTES - 35 if has_rowid else (PAGE_BYTES - 12) * 64 // 255 - 23
    least = (PAGE_BYTES - 12) * 32 // 255 - 23
    if size <= most:
        return size
    fitted = least + (size - least) % (PAGE_BYTES - 4)
    return fitted if fitted <= most else least


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends."""
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    return value << 8 | data[at + 8], at + 9


def _record(payload: bytes) -> list[Any]:
    header_end, at = _varint(payload, 0)
    values, start = [], header_end
    while at < header_end:
        kind, at = _varint(payload, at)
        end = start + (_BYTES_OF_TYPE[kind] if kind < 12 else (kind - 12) // 2)
        values.append(_value(kind, payload[start:end]))
        start = end
    if start != len(payload) or not values:
        raise ValueError("the record does not fill its cell")
    return values


def _value(kind: int, data: bytes) -> Any:
    if kind == 0:
        return None
    if kind < 7:
        return int.from_bytes(data, signed=True)
    if kind == 7:
        return struct.unpack(">d", data)[0]
    if kind < 10:
        return kind - 8
    return data.decode() if kind % 2 else data


def _logged_pages(log: Path) -> dict[int, bytes]:
    """The pages that the write-ahead log has committed. Frames with another salt are leftovers."""
    committed: dict[int, bytes] = {}
    if not log.exists():
        return committed
    with log.open("rb") as file:
        salt, pending = file.read(_LOG_HEADER_BYTES)[16:24], {}
        while len(frame := file.read(_FRAME_HEADER_BYTES + PAGE_BYTES)) > PAGE_BYTES:
            number, is_commit, its_salt = struct.unpack_from(">II8s", frame)
            if its_salt != salt:
                break
            pending[number] = frame[_FRAME_HEADER_BYTES:]
            if is_commit:
                committed.update(pending)
                pending.clear()
    return committed
