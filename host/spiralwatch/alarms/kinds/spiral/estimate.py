"""All that is known of the river and the lift, brought up to date a reading at a time."""

import math
from collections.abc import Mapping
from typing import Any

from spiralwatch.alarms.holds import HOUR_S
from spiralwatch.alarms.kinds import FoundMove
from spiralwatch.alarms.kinds.spiral.flood import Flood
from spiralwatch.alarms.kinds.spiral.forecast import Forecast
from spiralwatch.alarms.kinds.spiral.joint import Joint
from spiralwatch.alarms.kinds.spiral.level import Level
from spiralwatch.alarms.kinds.spiral.response import HEAD_A_METRE, stage_for
from spiralwatch.alarms.kinds.spiral.river import SPELL_S, STEP, Mark, River, Step
from spiralwatch.alarms.kinds.spiral.wheel import Wheel
from spiralwatch.config.pump import Pump
from spiralwatch.reading import Reading

_RISEN_M = 0.1  # of level across a step in the current: more than waves give
_STAGE_LAG_S = SPELL_S // 2  # evens out the meter's noise, and is short beside a leak's hold
# A step up that may be a storm's is listed as a move only if it is sudden, or if the wheel was so
# slow (as a share of `low_rpm`) that a move was called for.
_SUDDEN_S, _LONGEST_MOVE_S, _SLOWISH = 1.5 * SPELL_S, 3 * SPELL_S, 1.1
_FALLEN = 0.3  # of the margin for a leak: as much head as a storm must take to be known by it


class Estimate:
    def __init__(self, pump: Pump, wheel: Wheel, joint: Joint, state: Mapping[str, Any]) -> None:
        self._pump, self._wheel, self._joint = pump, wheel, joint
        self._river = River(state.get("river", {}))
        self._level = Level(**state.get("level", {}))
        self.flood = Flood(**state.get("flood", {}))
        self.forecast = Forecast(**state.get("forecast", {}))
        self.moves: list[FoundMove] = []
        # `lift_m` is the lift at these two: the first level, and the first head less friction.
        self.start_level_m: float | None = state.get("start_level_m")
        self._start_still_m: float | None = state.get("start_still_m")
        self._set_lift(state.get("present_lift_m", pump.lift_m))
        # Its own clock, which never runs backward as a reading's time may.
        self._time: int = state.get("time", 0)
        self._skew_s: int = state.get("skew_s", 0)
        self._announced: int = state.get("announced", 0)  # when the wheel was last seen in a move
        self._faulty: int = state.get("faulty", 0)  # when an alarm last stood on the head
        self._stage: float = state.get("stage", 0.0)

    def state(self) -> dict[str, Any]:
        return {
            "river": self._river.state(),
            "level": dict(vars(self._level)),
            "flood": dict(vars(self.flood)),
            "forecast": dict(vars(self.forecast)),
            "start_level_m": self.start_level_m,
            "start_still_m": self._start_still_m,
            "present_lift_m": self.lift_m,
            "time": self._time,
            "skew_s": self._skew_s,
            "announced": self._announced,
            "faulty": self._faulty,
            "stage": self._stage,
        }

    @property
    def level_is_out(self) -> bool:
        return self._level.is_out(self._time, self._stage)

    def moved(self) -> None:
        if self._announced != self._time:
            self._announced = self._time
            self._river.doubt(STEP / 2)  # it may be too small a step to take out

    def see(
        self,
        reading: Reading,
        seconds: int,
        current_ms: float | None,
        rpm: float,
        head_m: float | None,
        faulty: bool,
    ) -> Mark:
        """Take in what was believed of a reading, and return where the river stands now.

        The head is None unless the hose is full, and `faulty` says that an alarm stands on it.
        """
        river, level = self._river, self._level
        time = self._tick(reading, seconds)
        if faulty:
            self._faulty = time
        level_m = None
        if reading.level_m is not None or level.last_m is not None:
            level_m = self._believe_level(reading.level_m, current_ms)
        if current_ms:
            if river.add(time, current_ms, rpm, head_m, level_m):
                self._end_spell()
            share = min(1.0, seconds / _STAGE_LAG_S)
            self._stage += (river.stage(current_ms) - self._stage) * share
        return Mark(time, self._stage, river.blur, rpm, head_m, level_m)

    def _tick(self, reading: Reading, seconds: int) -> int:
        time = reading.time + self._skew_s
        if reading.approx:
            time = self._time + seconds
        elif time <= self._time:
            time = self._time + seconds
            self._skew_s = time - reading.time
        self._time = time
        return time

    def _believe_level(self, level_m: float | None, current_ms: float | None) -> float | None:
        stage = self._river.stage(current_ms) if current_ms else None
        level_m = self._level.believe(self._time, level_m, stage)
        if self._level.jumped == self._time:
            self._river.forget_levels()
            self._joint.baseline.forget_levels()
        if level_m is not None:
            if self.start_level_m is None:
                self.start_level_m = level_m + self.lift_m - self._pump.lift_m
            self._set_lift(self._pump.lift_m + self.start_level_m - level_m)
        return level_m

    def _end_spell(self) -> None:
        river = self._river
        self.flood.add(river.spells[-1].rpm, self._pump.model.high_rpm)
        mark, step = river.settle(self._rose)
        if mark:
            self._joint.review(mark, mark.time < self._faulty + HOUR_S)
            if mark.level_m is None:
                self._find_lift()
            if self.forecast.add(mark.time, math.exp(mark.stage), HOUR_S):
                self.forecast.review(math.exp(river.stage(self._wheel.slowest_ms())))
        if step:
            self._see_step(step)

    def _rose(self, before: Mark, after: Mark) -> bool | None:
        if before.time <= self._announced < after.time:
            return False
        if before.level_m is not None and after.level_m is not None:
            return after.level_m - before.level_m > _RISEN_M
        if not self._joint.fitted:
            return False
        fall_m = self._joint.fall_m(before, after)
        return fall_m and fall_m[0] > _FALLEN * self._joint.leak_m

    def _see_step(self, step: Step) -> None:
        before, after, baseline = step.before, step.after, self._joint.baseline
        self._stage = self._river.spells[-1].stage
        if before.time > self._faulty:
            baseline.response.see_step(step)
        self.flood, self.forecast.days_left = Flood(), None
        if before.time <= self._announced < after.time:
            return
        fall_m = self._joint.fall_m(before, after) or (0.0, 0.0)
        if after.stage > before.stage:
            # While friction is in doubt, a storm that it hid may have been taken for a move.
            depth_m = baseline.response.depth_m(baseline.sound_m, before.rpm)
            self._river.doubt(stage_for(max(0.0, fall_m[1]) / depth_m))
        if self._is_move(step, *fall_m):
            started, ended = step.started - self._skew_s, step.ended - self._skew_s
            self.moves.append(FoundMove(started, ended, before.rpm, after.rpm))

    def _is_move(self, step: Step, least_fall_m: float, most_fall_m: float) -> bool:
        before, after, margin_m = step.before, step.after, self._joint.leak_m
        if least_fall_m > margin_m or most_fall_m < -margin_m:
            return False  # a move leaves the lift as it was; a kink that slows the wheel does not
        if after.stage > before.stage and most_fall_m > _FALLEN * margin_m:
            called_for = before.rpm < _SLOWISH * self._pump.model.low_rpm
            if step.ended - step.started > (_LONGEST_MOVE_S if called_for else _SUDDEN_S):
                return False
        # The wheel's speed steps with the current. A failing meter steps alone.
        together = (after.rpm - before.rpm) * math.copysign(1, after.stage - before.stage)
        return together > STEP / 2 * max(before.rpm, after.rpm)

    def _find_lift(self) -> None:
        baseline = self._joint.baseline
        if baseline.latest:
            still_m = baseline.response.still_m(baseline.sound_m, baseline.latest.rpm)
            if self._start_still_m is None:
                self._start_still_m = still_m - HEAD_A_METRE * (self.lift_m - self._pump.lift_m)
            self._set_lift(self._pump.lift_m + (still_m - self._start_still_m) / HEAD_A_METRE)

    def _set_lift(self, lift_m: float) -> None:
        self.lift_m = lift_m
        self._wheel.overload_m = lift_m - max(self._pump.lift_m, self._pump.model.max_lift_m)
