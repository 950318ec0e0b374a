"""Readings on flash, from when they are taken until the host has them. See docs/developer/spool.md.

littlefs makes a change visible only when the file is closed or renamed, so a power cut leaves
each file either as it was or as it was meant to be.
"""

import os
from binascii import hexlify

from pumpnode.storing.record import HEADER_LIMIT_BYTES, Layout, read_header, seal, to_counts, unseal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    RowOf = Callable[[Layout, int, dict[str, int]], object]

BLOCK_BYTES = 4096
CAPACITY_BLOCKS = 368  # of 512; the rest is for the firmware
CROWDED_BLOCKS = 256  # up to here there is room for a second copy of it
_SEGMENT_BLOCKS = 8
_POINTER_BYTES = 64  # littlefs keeps these in a file's own blocks
SEGMENT_BYTES = _SEGMENT_BLOCKS * BLOCK_BYTES - _POINTER_BYTES
_SAVE_EVERY = 60  # readings; a restart sends again those acknowledged since the last save
_RETIMINGS_KEPT = 16
_SHORTEST_RECORD_BYTES = 7
_ENOSPC = 28
_GONE = (2, 84)  # ENOENT, and littlefs's error for what is corrupt


class UnreadableError(OSError):
    """The flash failed a read. What it holds may well be whole, so nothing has been given up."""


class Spool:
    """Holds the readings from `oldest` up to, but not including, `next_seq`.

    Damage is skipped. A read that fails raises UnreadableError, unless the spool `gives_up`.
    """

    def __init__(self, folder: str, gives_up: bool = False) -> None:
        self.gives_up = gives_up
        self._folder = folder
        self.stream = hexlify(os.urandom(4)).decode()
        self.oldest = self.next_seq = self.dropped = self.total_ml = 0
        self.last_unix_s = 0  # of the newest reading
        self._retimings: list[list[int]] = []  # first seq, end seq, seconds to add
        self._firsts: list[int] = []  # each segment's first seq
        self._layout = Layout([])
        self._room_bytes = 0  # left in the newest segment
        self._find_segments()
        if self._firsts:
            self._load_state()
            self._find_end()
            self._recall_newest()
        self._saved_oldest = self.oldest

    def append(self, values: dict) -> None:
        """Commit a reading, which must hold `time` and `total_ml`."""
        counts = to_counts(values)
        while True:
            try:
                self._write(counts)
                break
            except OSError as error:
                self._room_bytes = 0  # the segment's end is in doubt
                if error.errno != _ENOSPC or len(self._firsts) < 2:
                    raise
                self._drop_segment()
                self._find_end()
        self.next_seq += 1
        self.total_ml = counts["total_ml"]
        self.last_unix_s = counts["time"]

    def crowded(self) -> bool:
        return len(self._firsts) * _SEGMENT_BLOCKS >= CROWDED_BLOCKS

    def read(
        self, seq: int, limit: int, row_of: "RowOf" = Layout.row_json
    ) -> tuple[int, str, list]:
        """An unbroken run as (first seq, fields in JSON, rows). It starts after any damage."""
        first = max(start for start in self._firsts if start <= seq)
        end = min([start for start in self._firsts if start > seq] + [self.next_seq])
        rows: list = []
        try:
            with open(self._path(first), "rb") as file:
                layout = read_header(file.readline(HEADER_LIMIT_BYTES))
                file.seek((seq - first) * layout.record_bytes, 1)
                for at in range(seq, min(seq + limit, end)):
                    counts = layout.unpack(at, file.read(layout.record_bytes))
                    if counts:
                        rows.append(row_of(layout, at, self._retimed(at, counts)))
                    elif rows:
                        break
                    else:
                        seq += 1
                return seq, layout.fields_json(), rows
        except (OSError, ValueError) as error:
            self._raise_unless_lost(error)
            print("spool: cannot read", self._path(first), error)
            return end, "", []

    def release(self, end: int) -> None:
        """Forget the readings before `end`: the host has them."""
        self.oldest = max(self.oldest, end)
        if self.oldest - self._saved_oldest >= _SAVE_EVERY:
            self._settle()

    def discard(self, end: int) -> None:
        """Give up the readings before `end`, and count them as lost."""
        self.dropped += max(0, end - self.oldest)
        self.oldest = max(self.oldest, end)
        self._settle()

    def retime(self, first: int, shift_s: int) -> None:
        """The guessed times from `first` on are true once `shift_s` is added."""
        if first < self.next_seq:
            self.last_unix_s += shift_s
            pending = [span for span in self._retimings if span[1] > self.oldest]
            self._retimings = pending[1 - _RETIMINGS_KEPT :] + [[first, self.next_seq, shift_s]]
            self._settle()

    def _raise_unless_lost(self, error: Exception) -> None:
        if isinstance(error, OSError) and error.errno not in _GONE and not self.gives_up:
            raise UnreadableError(*error.args)

    def _retimed(self, seq: int, counts: dict[str, int]) -> dict[str, int]:
        for first, end, shift_s in self._retimings:
            if first <= seq < end:
                counts["time"] += shift_s
                counts["approx"] = 0
        return counts

    def _path(self, first: int) -> str:
        return f"{self._folder}/{self.stream}.{first}"

    def _write(self, counts: dict[str, int]) -> None:
        layout = self._layout.widened(counts)
        data = layout.pack(self.next_seq, counts)
        if layout is self._layout and len(data) <= self._room_bytes:
            with open(self._path(self._firsts[-1]), "ab") as file:
                file.write(data)
            self._room_bytes -= len(data)
            return
        while self._blocks_used() + _SEGMENT_BLOCKS > CAPACITY_BLOCKS and len(self._firsts) > 1:
            self._drop_segment()
        if not self._firsts:
            self._make_folder()
        data = layout.header() + data
        self._replace(self._path(self.next_seq), data)
        if self.next_seq not in self._firsts:
            self._firsts.append(self.next_seq)
        self._layout = layout
        self._room_bytes = SEGMENT_BYTES - len(data)

    def _make_folder(self) -> None:
        try:
            os.mkdir(self._folder)
        except OSError:
            pass  # it is there, or else the write that follows will fail

    def _replace(self, path: str, data: bytes) -> None:
        with open(self._folder + "/new", "wb") as file:
            file.write(data)
        os.rename(self._folder + "/new", path)

    def _size(self, first: int) -> int:
        try:
            return os.stat(self._path(first))[6]
        except OSError as error:
            self._raise_unless_lost(error)
            return 0

    def _blocks_used(self) -> int:
        sizes = (self._size(first) + _POINTER_BYTES for first in self._firsts)
        return sum((size + BLOCK_BYTES - 1) // BLOCK_BYTES for size in sizes)

    def _drop_segment(self) -> None:
        self.discard(self._firsts[1])

    def _settle(self) -> None:
        """Save the state, then delete what it no longer needs. The newest segment always stays."""
        self._save_state()
        while len(self._firsts) > 1 and self._firsts[1] <= self.oldest:
            try:
                os.remove(self._path(self._firsts.pop(0)))
            except OSError as error:
                print("spool: cannot delete a segment", error)

    def _save_state(self) -> None:
        state = [self.stream, self.oldest, self.dropped, self.total_ml, self._retimings]
        try:
            self._replace(self._folder + "/state", seal(state))
            self._saved_oldest = self.oldest
        except OSError as error:  # a full disk must not stop the deleting that mends it
            print("spool: cannot save the state", error)

    def _load_state(self) -> None:
        try:
            with open(self._folder + "/state", "rb") as file:
                state = unseal(file.readline(HEADER_LIMIT_BYTES))
            if state[0] == self.stream:
                self.oldest, self.dropped, self.total_ml, self._retimings = state[1:5]
        except (OSError, ValueError) as error:
            self._raise_unless_lost(error)  # all is sent again, and the host drops the duplicates
        self.oldest = max(self.oldest, self._firsts[0])

    def _find_segments(self) -> None:
        try:
            names = os.listdir(self._folder)
        except OSError as error:
            self._raise_unless_lost(error)
            return
        for name in names:
            stream, _, first = name.partition(".")
            if len(stream) == 8 and first.isdigit() and (not self._firsts or stream == self.stream):
                self.stream = stream
                self._firsts.append(int(first))
        self._firsts.sort()

    def _find_end(self) -> None:
        """Number on from the newest segment's length, so that damage never makes a seq repeat."""
        first = self._firsts[-1]
        size = self._size(first)
        self._room_bytes = 0
        try:
            with open(self._path(first), "rb") as file:
                line = file.readline(HEADER_LIMIT_BYTES)
            self._layout = read_header(line)
            count, torn_bytes = divmod(size - len(line), self._layout.record_bytes)
            if torn_bytes:
                count += 1
            elif first + count >= max(self.oldest, self.next_seq):
                self._room_bytes = SEGMENT_BYTES - size
        except (OSError, ValueError) as error:
            self._raise_unless_lost(error)
            count = size // _SHORTEST_RECORD_BYTES + 1
        self.next_seq = max(first + count, self.oldest, self.next_seq)

    def _recall_newest(self) -> None:
        """Take the time and the total from the newest record that can be read."""
        for first in reversed(self._firsts):
            try:
                with open(self._path(first), "rb") as file:
                    line = file.readline(HEADER_LIMIT_BYTES)
                    layout = read_header(line)
                    size = layout.record_bytes
                    for index in range((self._size(first) - len(line)) // size - 1, -1, -1):
                        file.seek(len(line) + index * size)
                        counts = layout.unpack(first + index, file.read(size))
                        if counts:
                            self.total_ml = max(self.total_ml, counts["total_ml"])
                            self.last_unix_s = self._retimed(first + index, counts)["time"]
                            return
            except (OSError, ValueError) as error:
                self._raise_unless_lost(error)
