"""Which readings cannot wait for the next upload in low power."""

# The host raises an alarm only once trouble has lasted, so one wake would not be enough.
_WAKE_AFTER_MINUTES = (0, 3, 6, 10, 15, 20, 30)
_OVER_AFTER_MS = 600_000  # so that a value hovering at its limit does not drain the battery


class Trouble:
    def __init__(self) -> None:
        self._began_ms = 0
        self._seen_ms = -_OVER_AFTER_MS
        self._present = False
        self._wakes = 0

    def wakes(self, now_ms: int, present: bool) -> bool:
        was_present, self._present = self._present, present
        if not present:
            return False
        if not was_present and now_ms - self._seen_ms >= _OVER_AFTER_MS:
            self._began_ms, self._wakes = now_ms, 0
        self._seen_ms = now_ms
        minutes = (now_ms - self._began_ms + 30_000) // 60_000
        due = sum(1 for after in _WAKE_AFTER_MINUTES if after <= minutes)
        waking, self._wakes = due > self._wakes, due
        return waking
