"""Whether the wheel is being moved, as the host's command or the button on the board says."""

import json

LONGEST_MS = 3_600_000
BUTTON_MS = 1_800_000
_HOLD_MS = 400  # a shorter press is taken for noise


class Reposition:
    def __init__(self) -> None:
        self._ends_ms = 0
        self._until_unix_s = 0  # the last command
        self._pending = False  # it has yet to be obeyed, which needs the time
        self._pressed_ms: int | None = None
        self._toggled = False

    def command(self, payload: bytes) -> None:
        """It is retained, so it comes again at each connection, and only a change counts."""
        command = json.loads(payload) if payload else {"v": 1, "reposition_until": 0}
        until_unix_s = command.get("reposition_until") if isinstance(command, dict) else None
        if type(until_unix_s) is not int or command.get("v") != 1:
            raise ValueError("not a version 1 command")
        if until_unix_s != self._until_unix_s:
            self._until_unix_s = until_unix_s
            self._pending = True

    def update(self, now_ms: int, now_unix_s: int | None, pressed: bool) -> None:
        if self._pending and now_unix_s is not None:
            self._pending = False
            left_ms = 1000 * (self._until_unix_s - now_unix_s)
            # One that has run out is left from an earlier move, and must not end the button's.
            if left_ms > 0 or not self._until_unix_s:
                self._ends_ms = now_ms + min(left_ms, LONGEST_MS)
        if not pressed:
            self._pressed_ms, self._toggled = None, False
        elif self._pressed_ms is None:
            self._pressed_ms = now_ms
        elif not self._toggled and now_ms - self._pressed_ms >= _HOLD_MS:
            self._toggled = True
            self._ends_ms = 0 if self.left_ms(now_ms) else now_ms + BUTTON_MS

    def left_ms(self, now_ms: int) -> int:
        return self._ends_ms - now_ms if self._ends_ms > now_ms else 0
