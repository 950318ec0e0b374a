"""Messages on their way from the network thread to the journal's, in bounded memory."""

import collections
import threading
from typing import NamedTuple

MAX_BYTES = 2_000_000
BYTES_PER_TAKE = 100_000
_OVERHEAD_BYTES = 200  # what Python spends on a message beside its payload


class Message(NamedTuple):
    pump: str
    topic: str  # the last part, such as "readings"
    payload: bytes
    retained: bool


class Inbox:
    def __init__(self) -> None:
        self._messages: collections.deque[Message] = collections.deque()
        self._bytes = 0
        self._changed = threading.Condition(threading.Lock())

    def __len__(self) -> int:
        return len(self._messages)

    def put(self, message: Message, timeout_s: float) -> bool:
        """Wait for room, which slows the broker down. Returns False if there was none in time."""
        with self._changed:
            if self._bytes >= MAX_BYTES and not self._changed.wait_for(self._has_room, timeout_s):
                return False
            self._messages.append(message)
            self._bytes += len(message.payload) + _OVERHEAD_BYTES
            self._changed.notify()
        return True

    def take(self, timeout_s: float) -> list[Message]:
        """Some of the oldest messages; none if none came in time."""
        taken = []
        with self._changed:
            self._changed.wait_for(self.__len__, timeout_s)
            floor = self._bytes - BYTES_PER_TAKE
            while self._messages and self._bytes > floor:
                taken.append(self._messages.popleft())
                self._bytes -= len(taken[-1].payload) + _OVERHEAD_BYTES
            self._changed.notify()
        return taken

    def _has_room(self) -> bool:
        return self._bytes < MAX_BYTES
