"""What goes in the next parcel, and what its answer lets the spool forget. It touches no radio.

Readings leave by two cursors. `fresh` keeps up with the newest, so that the host judges the pump
as it is now. After a long outage it leaps ahead, and the old readings that it leapt over follow
as airtime allows.
"""

import json

from pumpmath.radio.parcels import RUNS, SUMMARY, SUMMARY_UNITS, Series, Writer
from pumpmath.reading import FIELDS
from pumpnode.storing.spool import Spool

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pumpmath.radio.parcels import Row

_MOST_LATE = 30  # readings beyond a usual batch: this many take a few frames, and keep their order
_ROWS_A_READ = 8  # few, for the heap's sake


class Packer:
    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self.fresh = self._oldest = self._sent_end = self._fresh_end = spool.oldest
        self.stored_end = 0  # the seq after the newest that the host has committed
        self.drained = False  # the last parcel had old readings
        self.start_session()

    def start_session(self) -> None:
        self._summary = Series(SUMMARY)
        self._series = {run: Series() for run in RUNS}
        self._told: dict = {}

    def waiting(self) -> int:
        return self._spool.next_seq - max(self.fresh, self._spool.oldest)

    def has_old(self) -> bool:
        return self._spool.oldest < self.fresh

    def leap(self, batch: int) -> None:
        """If too many are waiting, leave all but a batch for later."""
        if self.waiting() > batch + _MOST_LATE:
            self.fresh = self._spool.next_seq - batch

    def pack(self, status: dict, shown: "Row | None", runs: tuple, room_bytes: int) -> bytes:
        """It has these of the runs "fresh" and "old", and fits the room unless one row does not."""
        spool, writer = self._spool, Writer()
        self._oldest = status["oldest"] = spool.oldest
        summary = zip([status[name] for name in SUMMARY], SUMMARY_UNITS)
        writer.add(self._summary, [value and value // unit for value, unit in summary])
        writer.end_run()
        if shown:
            writer.add(self._series["shown"], shown)
        writer.end_run()
        first = self._fresh_end = max(self.fresh, spool.oldest)
        if "fresh" in runs:
            self._fresh_end = self._add(writer, "fresh", first, spool.next_seq, room_bytes, True)
        writer.end_run()
        end, alone = spool.oldest, first == self._fresh_end and not shown
        if "old" in runs:
            end = self._add(writer, "old", end, first, room_bytes, alone)
        self.drained = end > self._oldest
        writer.end_run()
        return bytes(writer.data) + self._changes(status)

    def take_ack(self, stored: int) -> None:
        """The host has committed the last parcel, and has this many from its `oldest` on."""
        self.fresh, self.stored_end = self._fresh_end, self._sent_end
        # After a restart the host may be ahead, but only readings that were sent are forgotten.
        self._spool.release(min(self._oldest + stored, self._sent_end))

    def _add(self, writer: Writer, run: str, seq: int, end: int, room: int, force: bool) -> int:
        """Returns the seq after the last that was added. With `force` the first is, room or not."""
        spool = self._spool
        while seq < end:
            first, _, rows = spool.read(seq, min(_ROWS_A_READ, end - seq), _spooled_row)
            if first > seq == spool.oldest:  # damage, which an ack passes once it is before this
                spool.discard(first)
            seq = first
            for row in rows:
                if not writer.add(self._series[run], row, None if force else room):
                    return seq
                seq, force = seq + 1, False
                self._sent_end = max(self._sent_end, seq)
        return seq

    def _changes(self, status: dict) -> bytes:
        now = {name: status[name] for name in status if name not in SUMMARY}
        told, self._told = self._told, now
        changes = {name: now.get(name) for name in list(now) + list(told)}
        changes = {name: value for name, value in changes.items() if value != told.get(name)}
        return json.dumps(changes, separators=(",", ":")).encode() if changes else b""


def row_of(seq: int, counts: dict[str, int]) -> "Row":
    return [seq] + [counts.get(name) for name in FIELDS[1:]]


def _spooled_row(_: object, seq: int, counts: dict[str, int]) -> "Row":
    counts["total_l"] = counts["total_ml"] // 1000
    return row_of(seq, counts)
