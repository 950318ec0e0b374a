"""The head that a sound pump would show now, as a least and a most.

Each past hour of the sound pump is a witness. If the river is no higher than it was then, the head
can be no lower; if it is no lower, the head can be no higher. Where the river has moved, a witness
allows all that this might have done. The strictest witness on each side sets the band. So the band
follows the river, and does not follow a leak, however slowly that grows.
"""

import math
import statistics
from collections.abc import Mapping
from typing import Any, NamedTuple

from spiralwatch.alarms.holds import DAY_S, HOUR_S
from spiralwatch.alarms.kinds.spiral.response import (
    HEAD_A_METRE,
    MOST_HEAD_A_METRE,
    Response,
    deepening,
)
from spiralwatch.alarms.kinds.spiral.river import Mark
from spiralwatch.alarms.learning import USABLE_HOURS

_KEPT_S = 120 * DAY_S  # in this time a transducer's zero drifts by less than its noise
_SPACING = 0.25  # witnesses are thinned out to this share of their age apart
_FASTEST_FALL_AN_HOUR = 0.05  # of stage
# The day's own swing, or a move too small to see, changes the stage by up to this much while the
# river stays, though it takes some hours to.
_SWING, _SWING_HOURS = 0.09, 7.5
_ANY_RISE = 10.0  # of stage: it allows every head, and keeps the arithmetic finite
_NEAREST = 5  # witnesses, which say when a leak is over
_LIKELY_BLUR = 0.15  # blur adds up as if all errors went one way; they seldom come to more
_NOISIEST = 0.04  # of the head in an hour; more is a step or a flood, and no noise
_NOISE_HOURS = 48  # over which the scatter of the hours is averaged


class Witness(NamedTuple):
    """A mark, with the least and the most that a sound pump's head was at it."""

    time: int
    stage: float
    blur: float
    rpm: float
    level_m: float | None
    least_m: float
    most_m: float

    def at(self, rpm: float) -> Mark:
        """The same river, with the wheel at another speed."""
        return Mark(self.time, self.stage, self.blur, rpm, None, self.level_m)

    def widened(self, least_m: float, most_m: float) -> "Witness":
        return self._replace(least_m=self.least_m + least_m, most_m=self.most_m + most_m)


class Baseline:
    def __init__(self, low_rpm: float, state: Mapping[str, Any]) -> None:
        self.response = Response(low_rpm, state.get("response", {}))
        self.hours: int = state.get("hours", 0)
        self.noise_m: float = state.get("noise_m", 0.0)  # from one hour to the next
        self._witnesses = [Witness(*witness) for witness in state.get("witnesses", ())]
        # What they all say of the latest hour, and the head that it really had.
        self.latest = Witness(*state["latest"]) if state.get("latest") else None
        self.seen_m: float = state.get("seen_m", 0.0)
        self.tight_m: float = state.get("tight_m", 0.0)  # a head that shows a standing leak is over
        self.doubts_m: list[float] = state.get("doubts_m", [0.0, 0.0])  # in its least and its most
        self.low_hours: int = state.get("low_hours", 0)  # for which the head has been under it
        self.faulty_hours: int = state.get("faulty_hours", 0)

    def state(self) -> dict[str, Any]:
        return {
            "response": self.response.state(),
            "hours": self.hours,
            "noise_m": self.noise_m,
            "witnesses": [list(witness) for witness in self._witnesses],
            "latest": self.latest and list(self.latest),
            "seen_m": self.seen_m,
            "tight_m": self.tight_m,
            "doubts_m": list(self.doubts_m),
            "low_hours": self.low_hours,
            "faulty_hours": self.faulty_hours,
        }

    @property
    def usable(self) -> bool:
        return self.hours >= USABLE_HOURS

    @property
    def sound_m(self) -> float:
        """The best guess at a sound pump's head in the latest hour."""
        latest = self.latest
        return min(max(self.seen_m, latest.least_m), latest.most_m) if latest else 0.0

    def since_latest_m(self, now: Mark) -> tuple[float, float]:
        """`change_m` since the latest hour, whose band may be too wide to tell the depth by."""
        assert self.latest
        return self.change_m(self.latest._replace(least_m=self.sound_m), now)

    def change_m(self, then: Witness, now: Mark) -> tuple[float, float]:
        """The least and the most that speed and river can have added to the head since then."""
        least_m, most_m = self.response.by_speed_m(then.rpm, now.rpm)
        if then.level_m is not None and now.level_m is not None:
            fall_m = MOST_HEAD_A_METRE * (then.level_m - now.level_m)
            return (least_m, most_m + fall_m) if fall_m > 0 else (least_m + fall_m, most_m)
        depth_m = self.response.depth_m(then.least_m, then.rpm)
        hours = (now.time - then.time) / HOUR_S
        rise, blur = now.stage - then.stage, now.blur - then.blur
        if self.response.knows_depth:
            blur += _SWING if hours > _SWING_HOURS else _SWING * hours / _SWING_HOURS
        if rise + blur > 0:
            least_m -= depth_m * deepening(min(rise + blur, _ANY_RISE))
        if rise - blur < 0:
            most_m -= depth_m * deepening(max(rise - blur, -_FASTEST_FALL_AN_HOUR * hours))
        return least_m, most_m

    def review(self, mark: Mark, head_m: float, faulty: bool) -> None:
        """Hear the witnesses on the latest hour, which joins them unless a fault stands."""
        least_m, most_m = self._band_m(mark) if self._witnesses else (head_m, head_m)
        if self.faulty_hours and not faulty:
            # The river may have outrun the witnesses meanwhile, and a mended pump is right.
            self._widen(min(0.0, head_m - least_m), max(0.0, head_m - most_m))
            least_m, most_m = min(least_m, head_m), max(most_m, head_m)
        self.low_hours = self.low_hours + 1 if head_m < least_m else 0
        self.faulty_hours = self.faulty_hours + 1 if faulty else 0
        self.tight_m = round(self._nearest_m(mark) if faulty else most_m, 3)
        place = mark.time, mark.stage, mark.blur, mark.rpm, mark.level_m
        if not faulty:
            self._learn_noise(head_m)
            # A head outside the band may be the start of a fault, so it testifies to neither side.
            low_m, high_m = min(head_m, most_m), max(head_m, least_m)
            self._hear(Witness(*place, round(low_m, 3), round(high_m, 3)))
            self.response.see(mark)
        self.latest, self.seen_m = Witness(*place, round(least_m, 3), round(most_m, 3)), head_m

    def shift(self, by_m: float) -> None:
        """The transducer has a new zero."""
        self._widen(by_m, by_m)
        self.latest = self.latest and self.latest.widened(by_m, by_m)
        self.seen_m, self.tight_m = self.seen_m + by_m, self.tight_m + by_m
        self.response.shift(by_m)

    def forget_levels(self) -> None:
        self._witnesses = [witness._replace(level_m=None) for witness in self._witnesses]
        self.latest = self.latest and self.latest._replace(level_m=None)

    def _band_m(self, now: Mark) -> tuple[float, float]:
        least_m, most_m = -math.inf, math.inf
        for witness in self._witnesses:
            less_m, more_m = self.change_m(witness, now)
            if witness.least_m + less_m > least_m:
                least_m, self.doubts_m[0] = witness.least_m + less_m, max(0.0, -less_m)
            if witness.most_m + more_m < most_m:
                most_m, self.doubts_m[1] = witness.most_m + more_m, max(0.0, more_m)
        # The strictest of many is strict by chance too, so each side gives way by the noise.
        least_m -= self.noise_m
        return least_m, max(most_m + self.noise_m, least_m)

    def _nearest_m(self, now: Mark) -> float:
        """The head by the witnesses that saw the most similar river.

        The band will not do: it widens for as long as no sound hour is seen."""

        def distance(witness: Witness) -> tuple[bool, float]:
            if witness.level_m is None or now.level_m is None:
                return True, abs(witness.stage - now.stage)
            return False, abs(witness.level_m - now.level_m)

        nearest = sorted(self._witnesses, key=distance)[:_NEAREST]
        return statistics.median(self._likely_m(witness, now) for witness in nearest)

    def _likely_m(self, then: Witness, now: Mark) -> float:
        """The head that one witness expects. It counts on a fall of the river, never on a rise."""
        response = self.response
        head_m = then.most_m + response.friction * (now.rpm**2 - then.rpm**2)
        if then.level_m is not None and now.level_m is not None:
            return head_m + HEAD_A_METRE * max(0.0, then.level_m - now.level_m)
        rise = now.stage - then.stage - min(now.blur - then.blur, _LIKELY_BLUR)
        return head_m - response.likely_depth_m(then.most_m, then.rpm) * deepening(min(rise, 0.0))

    def _widen(self, least_m: float, most_m: float) -> None:
        self._witnesses = [witness.widened(least_m, most_m) for witness in self._witnesses]

    def _learn_noise(self, head_m: float) -> None:
        self.hours += 1
        if self.latest:
            off_m = min(abs(head_m - self.seen_m), _NOISIEST * abs(head_m))
            self.noise_m += (off_m - self.noise_m) / min(self.hours, _NOISE_HOURS)

    def _hear(self, new: Witness) -> None:
        kept: list[Witness] = []
        for witness in self._witnesses:
            age_s = new.time - witness.time
            if age_s < _KEPT_S and (not kept or witness.time - kept[-1].time >= _SPACING * age_s):
                kept.append(witness)
        self._witnesses = [*kept, new]
