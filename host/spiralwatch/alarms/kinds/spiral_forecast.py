"""Forecast, from daily means, when a falling river will leave the wheel too slow."""

import itertools
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

from spiralwatch.alarms.holds import DAY_S, HOUR_S

DAYS_KEPT = 4
HORIZON_DAYS = 3
_LEAST_FALL = 0.003  # of the limit, a day; less is noise
_RECOVERED = 1.1


def days_to_limit(daily_ms: Sequence[float], limit_ms: float) -> float | None:
    """Days until the recent fall reaches the limit, or None if the river is not falling.

    The fall is the median of the last three days', so one sudden drop is not taken for a trend.
    """
    if len(daily_ms) < DAYS_KEPT:
        return None
    falls = [before - after for before, after in itertools.pairwise(daily_ms[-DAYS_KEPT:])]
    fall_ms = statistics.median(falls)
    if min(fall_ms, falls[-1]) < _LEAST_FALL * limit_ms:
        return None
    return max(0.0, daily_ms[-1] - limit_ms) / fall_ms


@dataclass
class Forecast:
    daily_ms: list[float] = field(default_factory=list)
    day_ends: int = 0
    seconds: float = 0.0  # of the day in progress
    metres: float = 0.0
    days_left: float | None = None  # set while the warning stands

    def add(self, time: int, current_ms: float, seconds: int) -> bool:
        """Take in the current. Returns whether a day has ended, and so `review` is due."""
        self.seconds += seconds
        self.metres += current_ms * seconds
        if time < self.day_ends:
            return False
        if self.seconds >= 16 * HOUR_S and time < self.day_ends + DAY_S:
            self.daily_ms = [*self.daily_ms, self.metres / self.seconds][-DAYS_KEPT:]
        else:  # part of a day says more of the river's daily swing than of its trend
            self.daily_ms = []
        self.day_ends, self.seconds, self.metres = time + DAY_S, 0.0, 0.0
        return True

    def review(self, limit_ms: float) -> None:
        """Start the warning, or end it once the river is well clear of the limit."""
        days = days_to_limit(self.daily_ms, limit_ms)
        if days is not None and days <= HORIZON_DAYS:
            self.days_left = days
        elif self.daily_ms and self.daily_ms[-1] > _RECOVERED * limit_ms:
            self.days_left = None
