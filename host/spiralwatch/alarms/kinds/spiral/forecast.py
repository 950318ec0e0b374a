"""Forecast, over days, when a falling river will leave the wheel too slow."""

import itertools
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

from spiralwatch.alarms.holds import DAY_S

DAYS_KEPT = 4
RECOVERED = 1.1  # of the limit: a warning stands until the current is back over this

_PARTS = 4  # of a day; the forecast is reviewed after each
_PART_S = DAY_S // _PARTS


def days_to_limit(daily_ms: Sequence[float], limit_ms: float) -> float | None:
    """Days until the fall in the last daily means reaches the limit, if that merits a warning.

    A river's fall usually flattens out, so it is believed only when the limit is close, or when
    it has kept its pace for three days. One sudden drop is no trend.
    """
    falls = [before - after for before, after in itertools.pairwise(daily_ms)]
    if falls[-1] <= 0 or max(daily_ms) - daily_ms[-1] < 0.015 * limit_ms:
        return None
    days = max(0.0, daily_ms[-1] - limit_ms) / falls[-1]
    close = daily_ms[-1] < 1.06 * limit_ms and days <= 2
    steady = min(falls) > 0.75 * max(falls) and days <= 3
    return days if close or steady else None


@dataclass
class Forecast:
    parts_ms: list[float] = field(default_factory=list)  # the mean of each part of the last days
    part_ends: int = 0
    seconds: float = 0.0  # of the part in progress
    metres: float = 0.0
    days_left: float | None = None  # set while the warning stands

    def add(self, time: int, current_ms: float, seconds: int) -> bool:
        """Take in the current. Returns whether `review` is due."""
        self.seconds += seconds
        self.metres += current_ms * seconds
        if time < self.part_ends:
            return False
        parts = 1 + (time - self.part_ends) // _PART_S  # more than one after a gap
        if parts > _PARTS:
            self.parts_ms = []
        elif self.seconds < _PART_S / 4:  # too little seen to go by
            self.parts_ms = (self.parts_ms + self.parts_ms[-1:] * parts)[-DAYS_KEPT * _PARTS :]
        else:
            mean_ms = round(self.metres / self.seconds, 4)
            self.parts_ms = (self.parts_ms + [mean_ms] * parts)[-DAYS_KEPT * _PARTS :]
        self.part_ends += parts * _PART_S
        self.seconds = self.metres = 0.0
        return len(self.parts_ms) == DAYS_KEPT * _PARTS

    def review(self, limit_ms: float) -> None:
        """Start the warning, or end it once the river is well clear of the limit."""
        days = [self.parts_ms[at : at + _PARTS] for at in range(0, len(self.parts_ms), _PARTS)]
        daily_ms = [statistics.fmean(day) for day in days]
        # The wheel first stalls at the low point of the river's daily swing.
        limit_ms += statistics.median(statistics.fmean(day) - min(day) for day in days)
        if (days_left := days_to_limit(daily_ms, limit_ms)) is not None:
            self.days_left = days_left
        elif daily_ms[-1] > RECOVERED * limit_ms and daily_ms[-1] >= daily_ms[-2]:
            self.days_left = None
