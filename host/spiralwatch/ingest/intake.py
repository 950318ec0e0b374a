"""Commit what boards send to the journal, and only then acknowledge it."""

import json
from collections.abc import Callable, Mapping

from spiralwatch.clock import Clock
from spiralwatch.config import Pump
from spiralwatch.health import Health
from spiralwatch.ingest.inbox import Inbox, Message
from spiralwatch.ingest.messages import (
    MAX_BYTES,
    BadMessage,
    Batch,
    Row,
    parse_readings,
    parse_status,
)
from spiralwatch.storage.boards import BoardLog, BoardStatus
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import ReadingLog
from spiralwatch.storage.set_aside import Entry, SetAside
from spiralwatch.storage.streams import MAX_RUNS, Seen, StreamLog

ROWS_PER_COMMIT = 4000

Publish = Callable[[str, bytes, bool], bool]


class Intake:
    def __init__(
        self,
        pumps: Mapping[str, Pump],
        journal: Journal,
        clock: Clock,
        health: Health,
        publish: Publish,
    ) -> None:
        self._pumps, self._journal, self._clock = pumps, journal, clock
        self._health, self._publish = health, publish
        self._readings, self._streams = ReadingLog(journal), StreamLog(journal)
        self._boards, self._set_aside = BoardLog(journal), SetAside(journal)
        self._inbox = Inbox()
        # Parsed but not yet committed. They are kept for as long as the journal refuses them.
        self._batches: dict[tuple[str, str], list[Batch]] = {}
        self._statuses: list[tuple[str, BoardStatus]] = []
        self._stuck = False

    def waiting(self) -> int:
        """How many messages have yet to be looked at."""
        return len(self._inbox)

    def receive(self, message: Message) -> None:
        """Take a message from the network thread."""
        if message.pump not in self._pumps:
            self._health.refuse("unknown_pump", f"{message.pump!a:.60} is not in the site file")
        elif len(message.payload) > MAX_BYTES:
            detail = f"{len(message.payload)} bytes, and the limit is {MAX_BYTES}"
            self._health.refuse("oversized", f"{message.topic} from {message.pump}: {detail}")
        elif not self._inbox.put(message, timeout_s=0 if self._stuck else 5):
            self._health.refuse("overloaded", "the journal is not keeping up; boards will resend")

    def step(self, wait_s: float = 0.2) -> bool:
        """Commit what has arrived in one transaction, and ack it. Returns whether there was any."""
        rows = 0
        while not self._stuck and rows < ROWS_PER_COMMIT and (taken := self._inbox.take(wait_s)):
            rows, wait_s = rows + sum(map(self._parse, taken)), 0
        if not self._batches and not self._statuses:
            return self.waiting() > 0
        try:
            with self._journal.write():
                stored = {key: self._store(*key, sent) for key, sent in self._batches.items()}
                for pump_id, status in self._statuses:
                    self._boards.record(pump_id, status)
        except Exception:
            self._stuck = True
            raise
        self._batches, self._statuses, self._stuck = {}, [], False
        for (pump_id, stream), (seq, new_rows) in stored.items():
            ack = {"stream": stream, "seq": seq, "time": int(self._clock())}
            self._publish(f"spiralwatch/{pump_id}/ack", json.dumps(ack).encode(), False)
            self._tally(pump_id, new_rows)
        return True

    def _parse(self, message: Message) -> int:
        """Returns the message's weight in rows."""
        pump, now = self._pumps[message.pump], self._clock()
        try:
            if message.topic == "status":
                status = parse_status(message.payload, pump, now, fresh=not message.retained)
                self._statuses.append((pump.id, status))
            else:
                batch = parse_readings(message.payload, pump, now)
                self._batches.setdefault((pump.id, batch.stream), []).append(batch)
                if batch.unknown:
                    detail = f"{pump.id} sends {', '.join(batch.unknown)!a:.100}, which is not kept"
                    self._health.refuse("unknown_field", detail)
                return len(batch.rows) or 1
        except BadMessage as bad:
            self._health.refuse(bad.cause, f"{message.topic} from {pump.id}: {bad}")
        return 1

    def _store(self, pump_id: str, stream: str, batches: list[Batch]) -> tuple[int, list[Row]]:
        """Returns the seq to ack, and the rows that were not duplicates."""
        seen = self._streams.load(pump_id, stream)
        oldest = max(batch.oldest for batch in batches)
        rows = [row for batch in batches for row in batch.rows]
        # Readings go first: a number that was only guessed must not displace the real one.
        rows.sort(key=lambda row: row.reading is None)
        new_rows = [row for row in rows if self._is_new(row, seen, oldest)]
        if new_rows:
            self._readings.append(pump_id, stream, [row.reading for row in new_rows if row.reading])
            self._streams.save(pump_id, stream, seen)
        for row in new_rows:
            if row.flaw:
                self._set_aside.add(Entry(int(self._clock()), pump_id, *row.flaw))
        return seen.unbroken_until(oldest), new_rows

    def _is_new(self, row: Row, seen: Seen, oldest: int) -> bool:
        if row.seq is None or (row.guessed and not seen.is_awaited(row.seq, oldest)):
            return True
        crowded = len(seen.runs) >= MAX_RUNS and not seen.make_room(oldest)
        if crowded and not seen.is_awaited(row.seq, oldest):
            self._health.refuse("too_many_gaps", f"a stream has {MAX_RUNS} gaps that await rows")
            return False
        return seen.add(row.seq)

    def _tally(self, pump_id: str, new_rows: list[Row]) -> None:
        self._health.count("readings_stored", sum(row.reading is not None for row in new_rows))
        for row in new_rows:
            if row.flaw:
                self._health.refuse(row.flaw.cause, f"{pump_id}, seq {row.seq}: {row.flaw.detail}")
