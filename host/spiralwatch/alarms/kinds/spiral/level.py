"""An optional sensor of the river's level, and when it can be believed."""

from dataclasses import dataclass

from spiralwatch.alarms.holds import DAY_S, MINUTE_S
from spiralwatch.alarms.kinds.spiral.river import STEP

_FRESH_S = 20 * MINUTE_S  # a gauge on the bank may report less often than the board
_JUMP_M = 0.6  # from one reading to the next: the sensor has been moved, or is at fault
_OUT_AFTER_S = 2 * DAY_S  # longer than between the rows of a gauge that is read by eye


@dataclass
class Level:
    last_m: float | None = None
    heard: int = 0
    changed: int = 0  # when it last gave another value
    stage: float | None = None  # the river's stage then
    jumped: int = 0  # levels from before and after this time cannot be compared

    def believe(self, time: int, level_m: float | None, stage: float | None) -> float | None:
        """The level now; None if it is stale, or has stayed put while the current changed."""
        fresh = time - self.heard <= _FRESH_S
        if level_m is not None:
            if fresh and self.last_m is not None and abs(level_m - self.last_m) > _JUMP_M:
                self.jumped = time
            if level_m != self.last_m:
                self.last_m, self.changed, self.stage = level_m, time, stage
            self.heard, fresh = time, True
        return self.last_m if fresh and self._left_behind(stage) < STEP else None

    def is_out(self, time: int, stage: float | None) -> bool:
        """Whether it has long been silent, or stuck. One that was never heard is not fitted."""
        if self.last_m is None or time - self.changed < _OUT_AFTER_S:
            return False
        return time - self.heard > _OUT_AFTER_S or self._left_behind(stage) > 2 * STEP

    def _left_behind(self, stage: float | None) -> float:
        return 0.0 if stage is None or self.stage is None else abs(stage - self.stage)
