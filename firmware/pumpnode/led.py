"""The status LED: advice while the wheel is being moved, and otherwise the state of the link."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import Pin


def _flashes(count: int) -> tuple[int, ...]:
    return (100, 300) * (count - 1) + (100, 4000)


# Milliseconds lit, dark, lit, dark...
_PATTERNS = {
    "further_out": (1000, 1000),
    "toward_bank": (100, 100),
    "tie_here": (1000, 0),
    "measuring": (100, 900),
    "online": _flashes(1),
    "sleeping": (100, 15_000),
    "connecting": _flashes(2),
    "no_network": _flashes(2),
    "no_radio": _flashes(3),
    "wrong_password": _flashes(3),
    "no_broker": _flashes(4),
    "refused": _flashes(5),
    "bad_certificate": _flashes(5),
    "no_host": _flashes(6),
}


class Led:
    def __init__(self, pin: "Pin") -> None:
        self._pin = pin
        self._word = ""
        self._step = self._due_ms = 0

    def show(self, word: str, now_ms: int) -> int:
        """Go on with this word's pattern. Returns when to call again."""
        if word != self._word:
            self._word, self._step, self._due_ms = word, 0, now_ms
        if now_ms >= self._due_ms:
            pattern = _PATTERNS[word]
            if not pattern[self._step]:
                self._step = 0
            self._pin.value(self._step % 2 == 0)
            self._due_ms = now_ms + pattern[self._step]
            self._step = (self._step + 1) % len(pattern)
        return self._due_ms
