"""Turns a second, from timing whole turns, so that the magnets' spacing does not matter."""

_STOP_AFTER_GAPS = 3  # a wheel that debris slows to half speed has not stopped
_SMOOTHING_MS = 3000
_DOUBT_LIMIT_MS = 180_000  # with no sure turn for this long, doubted ones are better than none


class Rate:
    """Silence means a stop after `patience_ms`: at least the first, and at most the second."""

    def __init__(self, magnets: int, patience_ms: tuple[int, int], now_ms: int) -> None:
        self._magnets = magnets
        self._least_ms, self._most_ms = patience_ms
        self._patience_ms = self._most_ms
        self._times_ms: list[int] = []  # the pulses of the last turn
        self._doubted = 0  # coming pulses whose turn holds a doubted one
        self._heard_ms = self._sure_ms = self._began_ms = now_ms
        self._turn_ms: float | None = None  # of late; None until one has been timed
        self._stopped_at_ms: int | None = None
        self._turns = self._turns_ms = self._stopped_ms = 0  # in this interval

    def add(self, at_ms: int, doubted: bool, proven: bool = True) -> None:
        """Take a pulse. One that is not proven to come from turning ends no timed turn."""
        times_ms = self._times_ms
        times_ms.append(at_ms)
        if len(times_ms) > self._magnets + 1:
            times_ms.pop(0)
        self._heard_ms = max(self._heard_ms, at_ms)
        if doubted:
            self._doubted = self._magnets + 1
        if self._doubted:
            self._doubted -= 1
            proven = proven and at_ms - self._sure_ms > _DOUBT_LIMIT_MS
        else:
            self._sure_ms = at_ms
        if proven and len(times_ms) > self._magnets:
            self._time_turn(times_ms)

    def excuse(self, unwatched_ms: int) -> None:
        """Silence while nobody was listening is no sign of a stop."""
        self._heard_ms += unwatched_ms

    def wait(self, now_ms: int) -> None:
        """Notice a stop. Call it often, once the pulses so far have been added."""
        if now_ms - self._heard_ms > self._patience_ms:
            if self._stopped_at_ms is None:
                self._stopped_at_ms = self._times_ms[-1] if self._times_ms else self._began_ms
            self._times_ms.clear()
            self._patience_ms = self._most_ms
            self._heard_ms = self._sure_ms = now_ms

    def present_hz(self) -> float | None:
        if self._stopped_at_ms is not None:
            return 0.0
        return 1000 / self._turn_ms if self._turn_ms else None

    def take_hz(self, now_ms: int) -> float | None:
        """The mean since the last call, or None if it is too soon after starting to know."""
        span_ms = max(1, now_ms - self._began_ms)
        running_ms = span_ms - self._stopped_ms - self._stopped_until(now_ms)
        turn_ms = self._turns_ms / self._turns if self._turns else self._turn_ms
        self._began_ms = now_ms
        self._turns = self._turns_ms = self._stopped_ms = 0
        return 1000 / turn_ms * running_ms / span_ms if turn_ms else self.present_hz()

    def _time_turn(self, times_ms: list[int]) -> None:
        turn_ms = times_ms[-1] - times_ms[0]
        self._turns += 1
        self._turns_ms += turn_ms
        if self._turn_ms is None or self._stopped_at_ms is not None:
            self._stopped_ms += self._stopped_until(times_ms[0])
            self._stopped_at_ms = None
            self._turn_ms = turn_ms
        else:
            weight = min(1, (times_ms[-1] - times_ms[-2]) / _SMOOTHING_MS)
            self._turn_ms += weight * (turn_ms - self._turn_ms)
        gap_ms = 0
        for index in range(self._magnets):
            gap_ms = max(gap_ms, times_ms[index + 1] - times_ms[index])
        self._patience_ms = min(max(_STOP_AFTER_GAPS * gap_ms, self._least_ms), self._most_ms)

    def _stopped_until(self, end_ms: int) -> int:
        """How much of this interval the present stop has taken."""
        if self._stopped_at_ms is None:
            return 0
        return max(0, end_ms - max(self._stopped_at_ms, self._began_ms))
