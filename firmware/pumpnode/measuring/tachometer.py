"""One switch's way from closures to a rate."""

from pumpnode.measuring.contact import Contact
from pumpnode.measuring.rate import Rate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Rhythm(Protocol):
        def judge(self, at_ms: int, closure_ms: int, doubted: bool) -> int: ...


ROCKING, UNPROVEN, TURNING = 0, 1, 2  # what a `Rhythm` makes of a pulse


class Tachometer:
    def __init__(self, contact: Contact, rate: Rate, rhythm: "Rhythm | None" = None) -> None:
        self.contact = contact
        self.rate = rate
        self.pulses = 0  # ever seen, rocking too
        self._rhythm = rhythm
        self._skipped = False
        self._excused_ms = 0

    def poll(self, now_ms: int) -> None:
        contact, rate = self.contact, self.rate
        unwatched_ms = contact.unwatched_ms
        while contact.pulses:
            at_ms, closure_ms, doubted = contact.pulses.pop(0)
            self.pulses += 1
            verdict = self._rhythm.judge(at_ms, closure_ms, doubted) if self._rhythm else TURNING
            if verdict != ROCKING:
                rate.add(at_ms, doubted or self._skipped, verdict == TURNING)
            self._skipped = verdict == ROCKING
        if unwatched_ms != self._excused_ms:
            rate.excuse(unwatched_ms - self._excused_ms)
            self._excused_ms = unwatched_ms
        rate.wait(now_ms)


def for_outlet_meter(pulses_per_l: float, most_lph: float, now_ms: int) -> Tachometer:
    """Water may leave in plugs, so a pause of some seconds is part of the flow."""
    quarter_ms = round(900_000 / (most_lph * pulses_per_l))  # of the shortest pulse
    slowest_ms = max(60_000, round(600_000 / pulses_per_l))  # 6 L/h
    return Tachometer(Contact(max(2, min(200, quarter_ms))), Rate(1, (30_000, slowest_ms), now_ms))
