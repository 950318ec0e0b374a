"""What each channel has yet to be told. It holds references to alarms, and never words or URLs,
so a message that leaves late still says how things stand."""

from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

from spiralwatch.storage.journal import Journal

Topic = Literal["raised", "cleared", "reminder", "daily"]

_TABLES = """
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY AUTOINCREMENT, channel TEXT NOT NULL, pump TEXT NOT NULL,
    alarm INTEGER NOT NULL, topic TEXT NOT NULL, UNIQUE (channel, pump, alarm, topic));
CREATE TABLE announced (alarm INTEGER PRIMARY KEY, time INTEGER NOT NULL)
"""
NO_PUMP = ""


class Notice(NamedTuple):
    id: int
    pump: str
    alarm_id: int
    topic: Topic


class Outbox:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        journal.migrate("outbox", [_TABLES])

    def add(self, places: Iterable[str], topic: Topic, pump: str = NO_PUMP, alarm: int = 0) -> None:
        """Queue a notice for some channels, except where the same one is still waiting."""
        with self._journal.write() as db:
            rows = [(place, pump, alarm, topic) for place in places]
            db.executemany("INSERT OR IGNORE INTO outbox VALUES (NULL, ?, ?, ?, ?)", rows)

    def waiting(self) -> list[tuple[str, str]]:
        """Each channel and pump for which there is a notice."""
        return self._journal.db.execute("SELECT DISTINCT channel, pump FROM outbox").fetchall()

    def notices(self, place: str, pumps: Collection[str]) -> list[Notice]:
        """A channel's notices about some pumps, oldest first."""
        query = "SELECT id, pump, alarm, topic FROM outbox WHERE channel = ? ORDER BY id"
        notices = map(Notice._make, self._journal.db.execute(query, (place,)))
        return [notice for notice in notices if notice.pump in pumps]

    def remove(self, notices: Iterable[Notice]) -> None:
        with self._journal.write() as db:
            db.executemany("DELETE FROM outbox WHERE id = ?", [(notice.id,) for notice in notices])

    def count(self) -> int:
        return int(self._journal.db.execute("SELECT count(*) FROM outbox").fetchone()[0])

    def announced(self) -> dict[int, int]:
        """When each active alarm was last announced or reminded of, by its id."""
        return dict(self._journal.db.execute("SELECT alarm, time FROM announced"))

    def note_announced(self, alarm_id: int, now: float) -> None:
        with self._journal.write() as db:
            db.execute("REPLACE INTO announced VALUES (?, ?)", (alarm_id, int(now)))

    def forget_announced(self, alarm_id: int) -> None:
        with self._journal.write() as db:
            db.execute("DELETE FROM announced WHERE alarm = ?", (alarm_id,))
