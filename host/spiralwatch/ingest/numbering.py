"""Which of a stream's rows are new. Its `seq` numbers say so, until a sender uses one again."""

import bisect
import collections
import functools

from spiralwatch.health import Health
from spiralwatch.ingest.messages import MAX_ROWS, Row
from spiralwatch.ingest.twins import as_twin, overlaps
from spiralwatch.reading import Reading
from spiralwatch.storage.readings import ReadingLog
from spiralwatch.storage.streams import MAX_RUNS, Seen, Stream

_MAY_CHANGE = {"time", "approx", "flow_lph", "calibrated", "interval_s"}  # when sent again


def new_rows(
    stream: Stream, rows: list[Row], oldest: int, stored: ReadingLog, health: Health
) -> list[Row]:
    """The rows that have not come before. The stream takes note of their numbers."""
    if not rows or (not stream.restarted and stream.seen.extend([r.seq for r in rows], oldest)):
        return rows
    # Readings go first: a number that was only guessed must not displace the real one.
    rows = sorted(rows, key=lambda row: row.reading is None)
    sieve = _Sieve(stream, oldest, _Past(stream, rows, stored), health)
    return list(filter(None, map(sieve.sift, rows)))


class _Past:
    """The stream's readings so far. The journal is asked only if a question comes up."""

    def __init__(self, stream: Stream, rows: list[Row], stored: ReadingLog) -> None:
        self._stream, self._stored = stream, stored
        self._coming = [row.reading for row in rows if row.reading]
        self._taken: dict[int, list[Reading]] = collections.defaultdict(list)
        self._taken_times: list[int] = []

    def add(self, reading: Reading) -> None:
        self._taken[reading.seq].append(reading)
        bisect.insort(self._taken_times, reading.time)

    def holds(self, reading: Reading) -> bool:
        if (reading.seq, reading.time) in self._nearby or reading.time <= self._pruned_until:
            return True
        return any(_is_same(reading, taken) for taken in self._taken[reading.seq])

    def holds_at_another_time(self, reading: Reading) -> bool:
        return any(_is_same(reading, stored) for stored in self._recent[reading.seq])

    def covers(self, reading: Reading) -> bool:
        return overlaps(reading, self._nearby_times) or overlaps(reading, self._taken_times)

    def ends_before(self, reading: Reading) -> bool:
        return reading.time > max([self._stream.last_time or 0, *self._taken_times[-1:]])

    @functools.cached_property
    def _nearby(self) -> set[tuple[int, int]]:
        return set(self._stored.around(self._stream.pump, self._stream.name, self._coming))

    @functools.cached_property
    def _nearby_times(self) -> list[int]:
        return sorted(time for _, time in self._nearby)

    @functools.cached_property
    def _pruned_until(self) -> int:
        return self._stored.pruned_until(self._stream.pump)

    @functools.cached_property
    def _recent(self) -> dict[int, list[Reading]]:
        by_seq = collections.defaultdict(list)
        seqs = [reading.seq for reading in self._coming]
        for reading in self._stored.numbered(self._stream.pump, self._stream.name, seqs, MAX_ROWS):
            by_seq[reading.seq].append(reading)
        return by_seq


class _Sieve:
    def __init__(self, stream: Stream, oldest: int, past: _Past, health: Health) -> None:
        self._stream, self._oldest, self._past, self._health = stream, oldest, past, health

    def sift(self, row: Row) -> Row | None:
        """The row, unless it has come before or cannot be taken yet."""
        stream, reading = self._stream, row.reading
        if row.seq is None or (row.guessed and not stream.seen.is_awaited(row.seq, self._oldest)):
            return row
        if reading and row.seq in stream.seen:
            return self._with_used_number(row, reading)
        if reading and stream.restarted and self._past.holds(reading):
            if reading.time >= stream.restarted or row.seq == self._oldest:
                stream.seen.add(row.seq)  # or else its number is from before the restart
            return None
        if not self._has_room(row.seq) or not stream.seen.add(row.seq):
            return None
        if reading:
            self._past.add(reading)
        return row

    def _with_used_number(self, row: Row, reading: Reading) -> Row | None:
        stream, past = self._stream, self._past
        if past.holds(reading) or past.holds_at_another_time(reading):
            return None
        if not reading.approx and past.covers(reading):
            return as_twin(row, stream.name)
        if reading.approx or past.ends_before(reading):
            detail = f"{stream.pump} has gone back to seq {reading.seq}; its readings are kept"
            self._health.refuse("seq_restarted", detail)
            stream.seen = Seen([[reading.seq, reading.seq]])
            stream.restarted, stream.last_seq = reading.time, -1
        past.add(reading)
        return row

    def _has_room(self, seq: int) -> bool:
        seen, oldest = self._stream.seen, self._oldest
        if seen.make_room(oldest) or seen.is_awaited(seq, oldest):
            return True
        self._health.refuse("too_many_gaps", f"a stream has {MAX_RUNS} gaps that await rows")
        return False


def _is_same(reading: Reading, earlier: Reading) -> bool:
    """Of two with one number. A guessed time may differ, and then the values tell."""
    if not (reading.approx or earlier.approx):
        return reading.time == earlier.time
    return all(
        value is None or value == before or name in _MAY_CHANGE
        for name, value, before in zip(Reading._fields, reading, earlier, strict=True)
    )
