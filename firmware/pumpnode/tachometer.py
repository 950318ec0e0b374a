"""One switch's way from closures to a rate."""

from pumpnode.contact import Contact
from pumpnode.rate import Rate
from pumpnode.rocking import ROCKING, SLOWEST_TURN_MS, TURNING, Rhythm


class Tachometer:
    def __init__(self, contact: Contact, rate: Rate, rhythm: Rhythm | None = None) -> None:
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


def for_wheel(magnets: int, now_ms: int) -> Tachometer:
    contact = Contact(settle_ms=max(20, 200 // magnets))
    return Tachometer(contact, Rate(magnets, (3000, SLOWEST_TURN_MS), now_ms), Rhythm(magnets))


def for_current_meter(slope_m: float, now_ms: int) -> Tachometer:
    contact = Contact(settle_ms=min(15, round(50 * slope_m) + 1))  # a quarter turn at 5 m/s
    return Tachometer(contact, Rate(1, (3000, 20_000), now_ms))


def for_outlet_meter(pulses_per_l: float, now_ms: int) -> Tachometer:
    """Water leaves in plugs, so a pause of some seconds is part of the flow."""
    contact = Contact(settle_ms=max(2, min(200, round(200 / pulses_per_l))))
    slowest_ms = max(60_000, round(600_000 / pulses_per_l))  # 6 L/h
    return Tachometer(contact, Rate(1, (30_000, slowest_ms), now_ms))
