"""The rise of a pulse counter that may restart, wrap, or go back to a count that it had saved."""

from dataclasses import dataclass

LONGEST_GAP_S = 86_400  # as much as one reading can cover
_WRAPS = (2**16, 2**24, 2**32)
_SURGE = 3  # times its last rate, which is as much as a count across a restart is believed
_FEW = 5  # pulses, which are always believed


@dataclass
class Counter:
    count: float | None = None
    time: int = 0
    per_s: float = 0.0  # when it last rose
    fell_from: float | None = None  # if the last count was a fall

    def advance(self, count: float, time: int) -> tuple[float, int] | None:
        """Pulses a second since the last count, and the seconds; None if that cannot be told."""
        before, gap_s = self.count, time - self.time
        fell_from, self.fell_from = self.fell_from, None
        self.count, self.time = count, time
        if before is None or not 0 < gap_s <= LONGEST_GAP_S:
            return None
        most = _SURGE * self.per_s * gap_s + _FEW
        rise: float | None = count - before
        if count < before:
            self.fell_from = before
            wrapped = [wrap - before + count for wrap in _WRAPS if before < wrap]
            rise = next((each for each in (*wrapped, count) if each <= most), None)
        elif fell_from is not None and count >= fell_from and count - before > most:
            rise = count - fell_from  # it had only said 0 until it found its saved count
        if rise is None:
            return None
        if rise and count >= before:
            self.per_s = rise / gap_s
        return rise / gap_s, gap_s
