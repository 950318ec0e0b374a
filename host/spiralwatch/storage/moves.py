"""The log of moves: each time a wheel was repositioned, and what that gained."""

from dataclasses import dataclass
from typing import Any

from spiralwatch.clock import iso
from spiralwatch.storage.journal import Journal

_TABLES = """
CREATE TABLE moves (
    id INTEGER PRIMARY KEY AUTOINCREMENT, pump TEXT NOT NULL, started INTEGER NOT NULL,
    until INTEGER NOT NULL, ended INTEGER, before_lpd REAL, after_lpd REAL,
    calibrated INTEGER NOT NULL);
CREATE INDEX moves_by_pump ON moves (pump, id)
"""


@dataclass(frozen=True)
class Move:
    id: int
    pump: str
    started: int
    until: int  # when the board leaves reposition mode by itself
    ended: int | None
    before_lpd: float | None  # litres a day that the old spot gave
    after_lpd: float | None
    calibrated: bool

    @property
    def gain_lpd(self) -> float | None:
        if self.before_lpd is None or self.after_lpd is None:
            return None
        return self.after_lpd - self.before_lpd

    def as_json(self) -> dict[str, Any]:
        """As the API shows it, with times spelled out."""
        shown = dict(vars(self), gain_lpd=self.gain_lpd)
        for name in ("started", "until", "ended"):
            shown[name] = None if shown[name] is None else iso(shown[name])
        return shown


class MoveLog:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        journal.migrate("moves", [_TABLES])

    def begin(
        self, pump: str, now: int, until: int, before_lpd: float | None, calibrated: bool
    ) -> None:
        with self._journal.write() as db:
            insert = "INSERT INTO moves VALUES (NULL, ?, ?, ?, NULL, ?, NULL, ?)"
            db.execute(insert, (pump, now, until, before_lpd, calibrated))

    def extend(self, move: Move, until: int) -> None:
        with self._journal.write() as db:
            db.execute("UPDATE moves SET until = ? WHERE id = ?", (until, move.id))

    def end(self, move: Move, time: int, after_lpd: float | None) -> None:
        with self._journal.write() as db:
            update = "UPDATE moves SET ended = ?, after_lpd = ? WHERE id = ?"
            db.execute(update, (time, after_lpd, move.id))

    def newest_first(self, pump: str, skip: int = 0, limit: int = -1) -> list[Move]:
        query = (
            "SELECT id, pump, started, until, ended, before_lpd, after_lpd, calibrated "
            "FROM moves WHERE pump = ? ORDER BY id DESC LIMIT ? OFFSET ?"
        )
        rows = self._journal.db.execute(query, (pump, limit, skip))
        return [_move(row) for row in rows.fetchall()]


def _move(row: tuple[Any, ...]) -> Move:
    move_id, pump, started, until, ended, before_lpd, after_lpd, calibrated = row
    return Move(move_id, pump, started, until, ended, before_lpd, after_lpd, bool(calibrated))
