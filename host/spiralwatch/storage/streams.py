"""Which `seq` numbers of each stream are stored: what tells a duplicate, and how far to ack."""

import bisect
import json

from spiralwatch.storage.journal import Journal

MAX_RUNS = 1000

_TABLES = """
CREATE TABLE streams (pump TEXT, stream TEXT, runs TEXT NOT NULL, PRIMARY KEY (pump, stream))
WITHOUT ROWID
"""


class Seen:
    """A set of whole numbers, held as sorted runs of [first, last]. It outlives the readings."""

    def __init__(self, runs: list[list[int]]) -> None:
        self.runs = runs

    def add(self, seq: int) -> bool:
        """Returns whether the number is new."""
        runs = self.runs
        if runs and runs[-1][1] == seq - 1:
            runs[-1][1] = seq
            return True
        place = self._runs_up_to(seq)
        if place and runs[place - 1][1] >= seq:
            return False
        runs.insert(place, [seq, seq])
        for left in (place, place - 1):
            if 0 <= left < len(runs) - 1 and runs[left][1] + 1 == runs[left + 1][0]:
                runs[left][1] = runs.pop(left + 1)[1]
        return True

    def unbroken_until(self, oldest: int) -> int:
        """The last number of the run that holds `oldest`, or the one before `oldest`."""
        place = self._runs_up_to(oldest)
        return max(self.runs[place - 1][1], oldest - 1) if place else oldest - 1

    def make_room(self, oldest: int) -> bool:
        """Past the limit, forget gaps that the sender can no longer fill. Returns whether that
        leaves room."""
        runs = self.runs
        while len(runs) >= MAX_RUNS and runs[1][0] <= oldest:
            runs[0][1] = runs.pop(1)[1]
        return len(runs) < MAX_RUNS

    def is_awaited(self, seq: int, oldest: int) -> bool:
        """Whether this is the very number that the ack is waiting for."""
        return seq == self.unbroken_until(oldest) + 1

    def _runs_up_to(self, seq: int) -> int:
        return bisect.bisect_right(self.runs, seq, key=lambda run: run[0])


class StreamLog:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        journal.migrate("streams", [_TABLES])

    def load(self, pump: str, stream: str) -> Seen:
        query = "SELECT runs FROM streams WHERE pump = ? AND stream = ?"
        row = self._journal.db.execute(query, (pump, stream)).fetchone()
        return Seen(json.loads(row[0]) if row else [])

    def save(self, pump: str, stream: str, seen: Seen) -> None:
        with self._journal.write() as db:
            db.execute(
                "REPLACE INTO streams VALUES (?, ?, ?)", (pump, stream, json.dumps(seen.runs))
            )
