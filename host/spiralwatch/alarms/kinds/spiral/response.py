"""How a sound pump's head answers the wheel's speed and the river, as least and most.

Both start as wide as real sites differ, and narrow as this one shows its own.
"""

import math
import statistics
from collections.abc import Mapping
from typing import Any

from spiralwatch.alarms.holds import DAY_S
from spiralwatch.alarms.kinds.spiral.river import Mark, Step

HEAD_A_METRE = 0.6  # of lift, in a hose that holds plugs of air and water in turn
MOST_HEAD_A_METRE = 0.8  # with less air than that

# Friction goes as the square of the speed. This is its head at `low_rpm`: usual, least and most.
_FRICTION_M = (0.25, 0.04, 0.5)
_FRICTION_DOUBT = 0.25  # the share that stays unknown, as the square is not exact

# At one spot, depth goes as about this power of the current. So the river's depth, here counted
# in metres of head, says how much head a given change of current may come with.
_DEPTH_POWER = 1.5
_DEEPEST_M = 3.0  # until it is known: five metres of water
_SHALLOWEST_M = 0.5
_DEPTH_DOUBT = 1.4
_LEG = 0.18  # of stage. A shorter rise or fall may be the day's swing, which says nothing of depth
_LONGEST_LEG_S = 20 * DAY_S  # over longer, a creeping fault may have done more than the river
_KEPT = 12  # of each kind of observation
_ENOUGH = 4


class Response:
    def __init__(self, low_rpm: float, state: Mapping[str, Any]) -> None:
        self._prior = [head_m / low_rpm**2 for head_m in _FRICTION_M]
        self._least_squares = low_rpm**2  # a smaller change in rpm² is lost in the head's noise
        self._frictions: list[float] = state.get("frictions", [])  # head over rpm², at each step
        self._dry_heads_m: list[float] = state.get("dry_heads_m", [])  # were the river to run dry
        self._leg_start = Mark(*state["leg_start"]) if state.get("leg_start") else None
        self._sum_up()

    def state(self) -> dict[str, Any]:
        return {
            "frictions": self._frictions,
            "dry_heads_m": self._dry_heads_m,
            "leg_start": self._leg_start and list(self._leg_start),
        }

    @property
    def knows_depth(self) -> bool:
        """Whether the river has been seen to rise and fall."""
        return self._dry_m is not None

    def still_m(self, head_m: float, rpm: float) -> float:
        """The part of a head that is due to the lift."""
        return head_m - self.friction * rpm * rpm

    def by_speed_m(self, from_rpm: float, to_rpm: float) -> tuple[float, float]:
        """The least and the most that a change of speed adds to the head."""
        squares = to_rpm * to_rpm - from_rpm * from_rpm
        least_m, most_m = self._least_friction * squares, self._most_friction * squares
        return (least_m, most_m) if squares > 0 else (most_m, least_m)

    def depth_m(self, head_m: float, rpm: float) -> float:
        """The most that the river's depth can be while the pump shows this head."""
        if self._dry_m is None:
            return _DEEPEST_M
        return _SHALLOWEST_M + _DEPTH_DOUBT * self.likely_depth_m(head_m, rpm)

    def likely_depth_m(self, head_m: float, rpm: float) -> float:
        if self._dry_m is None:
            return _DEEPEST_M
        return max(0.0, self._dry_m - self.still_m(head_m, rpm))

    def see_step(self, step: Step) -> None:
        """Learn friction from a wheel that slowed at once, as no river can have done that."""
        before, after, self._leg_start = step.before, step.after, None
        squares = before.rpm**2 - after.rpm**2
        if squares > self._least_squares and before.head_m and after.head_m:
            friction = max(0.0, (before.head_m - after.head_m) / squares)
            self._frictions = [*self._frictions, round(friction, 5)][-_KEPT:]
            self._sum_up()

    def see(self, mark: Mark) -> None:
        """Learn depth from each rise or fall of the river under a sound pump."""
        start = self._leg_start
        if not (start and start.head_m and mark.head_m) or mark.time > start.time + _LONGEST_LEG_S:
            self._leg_start = mark
        elif abs(mark.stage - start.stage) > _LEG:
            was_m = self.still_m(start.head_m, start.rpm)
            lost_m = was_m - self.still_m(mark.head_m, mark.rpm)
            dry_m = was_m + lost_m / deepening(mark.stage - start.stage)
            self._dry_heads_m = [*self._dry_heads_m, round(dry_m, 2)][-_KEPT:]
            self._leg_start = mark
            self._sum_up()

    def shift(self, by_m: float) -> None:
        self._dry_heads_m, self._leg_start = [dry_m + by_m for dry_m in self._dry_heads_m], None
        self._sum_up()

    def _sum_up(self) -> None:
        usual, least, most = self._prior
        seen = statistics.median(self._frictions or [usual])
        unknown = 1 / (1 + len(self._frictions)) ** 2  # the weight that the prior keeps
        self.friction = unknown * usual + (1 - unknown) * seen
        doubt = _FRICTION_DOUBT * max(seen, usual)
        self._least_friction = unknown * least + (1 - unknown) * max(0.0, seen - doubt)
        self._most_friction = unknown * most + (1 - unknown) * (seen + doubt)
        known = len(self._dry_heads_m) >= _ENOUGH
        self._dry_m = statistics.quantiles(self._dry_heads_m)[-1] if known else None


def deepening(stage: float) -> float:
    """The share by which the river's depth grows when its stage rises by so much."""
    return math.expm1(_DEPTH_POWER * stage)


def stage_for(share: float) -> float:
    """The rise in stage that deepens the river by this share."""
    return math.log1p(share) / _DEPTH_POWER
