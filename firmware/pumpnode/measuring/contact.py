"""Turn what handlers see of a bouncing switch into one pulse for each pass of a magnet."""

LATE_MS = 150  # handlers that have not run for this long were held up
_SHORTEST_CLOSURE_MS = 3  # less is a knock, or noise on the wire
_BOUNCE_MS = 10
_QUEUE_LIMIT = 64


class Contact:
    """`see` runs in handlers, and the loop takes from `pulses`.

    A pulse is (when it closed, for how long, doubted), in ms. It ends only once the switch has
    stayed open for `settle_ms`, so bounce on release is part of it however late that comes.
    A doubted pulse is real, but its time may be late, or one before it may have been missed.
    """

    def __init__(self, settle_ms: int) -> None:
        self.pulses: list[tuple[int, int, bool]] = []
        self.closed = False
        self.unsettled = False
        self.unwatched_ms = 0  # in all, while a pulse could have been missed
        self._settle_ms = settle_ms
        self._changed_ms = 0
        self._closed_ms: int | None = None  # when the pulse in progress began
        self._closure_ms = 0  # how long the last one was
        self._unexplained = self._doubted = False

    def see(
        self, now_ms: int, closed: bool, edge: bool, since_ms: int, late_ms: int = LATE_MS
    ) -> None:
        """Take the switch's state, whether an edge of its own is why, and ms since any handler."""
        if self.unsettled and now_ms - self._changed_ms >= self._settle_ms:
            self._settle()
        changed = closed != self.closed
        if since_ms > late_ms and (changed or 2 * since_ms > self._closure_ms):
            self._doubted = True
            self.unwatched_ms += since_ms
        if changed or (edge and not self.unsettled):
            # An edge that changed nothing may have been a whole pulse, over before its handler ran.
            self._unexplained = not changed
            self.closed = closed
            self.unsettled = True
            self._changed_ms = now_ms
            if closed and self._closed_ms is None:
                self._closed_ms = now_ms

    def _settle(self) -> None:
        self.unsettled = False
        if self._unexplained:
            self._doubted = True
        elif not self.closed and self._closed_ms is not None:
            closure_ms = self._changed_ms - self._closed_ms
            if len(self.pulses) >= _QUEUE_LIMIT:
                self._doubted = True
            elif closure_ms >= _SHORTEST_CLOSURE_MS:
                # A hold-up amid the closing bounce can split a sliver off the pulse.
                split = closure_ms <= _BOUNCE_MS and 4 * closure_ms < self._closure_ms
                self.pulses.append((self._closed_ms, closure_ms, self._doubted or split))
                self._closure_ms = closure_ms
                self._doubted = False
            self._closed_ms = None
