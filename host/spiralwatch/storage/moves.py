"""The log of moves: each time a wheel was repositioned, and what that gained."""

from dataclasses import asdict, dataclass
from typing import Any

from spiralwatch.clock import iso
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import ReadingLog

_TABLES = """
CREATE TABLE moves (
    pump TEXT, started INTEGER, until INTEGER NOT NULL, ended INTEGER, before_lpd REAL,
    after_lpd REAL, calibrated INTEGER NOT NULL, PRIMARY KEY (pump, started)) WITHOUT ROWID;
CREATE INDEX readings_while_moving ON readings (pump, time) WHERE moving = 1
"""
_UNLOGGED = """
SELECT time FROM readings INDEXED BY readings_while_moving WHERE pump = :pump AND moving = 1
AND time > coalesce((SELECT until + :grace FROM moves WHERE pump = :pump
    AND started <= time + :grace ORDER BY started DESC LIMIT 1), 0) ORDER BY time
"""


@dataclass(frozen=True)
class Move:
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
        shown: dict[str, Any] = asdict(self) | {"gain_lpd": self.gain_lpd}
        for name in ("started", "until", "ended"):
            shown[name] = None if shown[name] is None else iso(shown[name])
        return shown


class MoveLog:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        ReadingLog(journal)  # makes the table that is indexed here
        journal.migrate("moves", [_TABLES])

    def save(self, move: Move) -> None:
        """Store a move, in place of the pump's that started at the same time."""
        with self._journal.write() as db:
            db.execute(
                "REPLACE INTO moves VALUES "
                "(:pump, :started, :until, :ended, :before_lpd, :after_lpd, :calibrated)",
                asdict(move),
            )

    def newest_first(self, pump: str, skip: int = 0, limit: int = -1) -> list[Move]:
        query = "SELECT * FROM moves WHERE pump = ? ORDER BY started DESC LIMIT ? OFFSET ?"
        rows = self._journal.db.execute(query, (pump, limit, skip))
        return [_move(row) for row in rows.fetchall()]

    def unlogged_spans(self, pump: str, grace_s: int) -> list[tuple[int, int]]:
        """The first and last time of each run of readings marked `moving` that no move explains.

        `grace_s` is the longest gap within a run, and the slack at each end of a logged move.
        """
        spans: list[tuple[int, int]] = []
        for (time,) in self._journal.db.execute(_UNLOGGED, {"pump": pump, "grace": grace_s}):
            goes_on = spans and time - spans[-1][1] <= grace_s
            spans.append((spans.pop()[0] if goes_on else time, time))
        return spans


def _move(row: tuple[Any, ...]) -> Move:
    pump, started, until, ended, before_lpd, after_lpd, calibrated = row
    return Move(pump, started, until, ended, before_lpd, after_lpd, bool(calibrated))
