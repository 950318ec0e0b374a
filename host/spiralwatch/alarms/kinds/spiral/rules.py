"""The alarm rules of a spiral pump: which sensors to believe, then the root cause."""

from collections.abc import Container, Mapping
from typing import Any

from pumpmath.spiral import litres_per_turn
from spiralwatch.alarms.holds import ABSENT, DAY_S, HOUR_S, PRESENT, STARK, UNSURE, Fault, Signs
from spiralwatch.alarms.kinds import Bands, FoundMove
from spiralwatch.alarms.kinds.spiral.calm import Calm
from spiralwatch.alarms.kinds.spiral.carry_over import carried_over
from spiralwatch.alarms.kinds.spiral.estimate import Estimate
from spiralwatch.alarms.kinds.spiral.faults import (
    EXCESS_HEAD,
    HIGH_RPM,
    JOINT_LEAK,
    LEVEL_SENSOR,
    LOW_RIVER,
    LOW_RIVER_HEAD,
    LOW_RPM,
    OBSTRUCTION,
    REPOSITION_SOON,
    SLOW_CURRENT,
    SLOW_UNKNOWN,
    SPEED_FAULTS,
    WHEEL_SENSOR,
)
from spiralwatch.alarms.kinds.spiral.joint import Joint
from spiralwatch.alarms.kinds.spiral.outlet import Outlet
from spiralwatch.alarms.kinds.spiral.river import Mark
from spiralwatch.alarms.kinds.spiral.wheel import Wheel
from spiralwatch.config.pump import Pump
from spiralwatch.config.spiral import Spiral
from spiralwatch.reading import Reading

_PRIMING_S = HOUR_S  # the longest that an emptied hose may take to fill
_EMPTIES = 4  # each second of a stall takes up to so many to make good
_TURNING = 0.55  # of `low_rpm`: any slower, the head says little
_HEAD_RELIEVED = 0.93  # of `max_head_m`
# An owner who was told to move the wheel may hold it still while doing so. So a stopped wheel takes
# 70 minutes to raise an alarm while that one stands, and 55 in the day after it.
_LIKELY_THE_OWNER, _MAYBE_THE_OWNER, _OWNER_DUE_S = 0.3, 0.385, DAY_S
_CALLS_THE_OWNER = (SLOW_CURRENT, SLOW_UNKNOWN, LOW_RIVER, HIGH_RPM)
_SPOILS_LEARNING = (*SPEED_FAULTS, JOINT_LEAK, EXCESS_HEAD)
# A leak that crept is dated from when the head left its band, so that its water is put in doubt.
_CREPT_HOURS, _LONGEST_CREEP_S = 3, 30 * DAY_S
_SOONEST_DAYS = 0.5  # a forecast names no earlier time, as it has only daily means to go by
_MINUTES_A_DAY = 1440


class Rules:
    _priming_s: int  # how much longer a low head may be only the hose filling

    def __init__(self, pump: Pump, state: Mapping[str, Any]) -> None:
        self._pump = pump
        self._limits: Spiral = pump.model
        self._turning_rpm = _TURNING * self._limits.low_rpm
        self._restore(carried_over(pump, state) if state.get("lift_m") == pump.lift_m else {})

    @property
    def learned(self) -> bool:
        return self._healthy_s >= DAY_S and (self._joint.has_baseline or not self._joint.fitted)

    @property
    def start_level_m(self) -> float | None:
        """The river's level at which the lift is `lift_m`; None until a level is seen."""
        return self._estimate.start_level_m

    def state(self) -> dict[str, Any]:
        return self._estimate.state() | {
            "lift_m": self._pump.lift_m,
            "priming_s": self._priming_s,
            "healthy_s": self._healthy_s,
            "owner_due_s": self._owner_due_s,
            "calm": dict(vars(self._calm)),
            "wheel": self._wheel.state(),
            "joint": self._joint.state(),
            "outlet": self._outlet.state(),
        }

    def relearn(self) -> None:
        """The river and its lift are as they were: a repair changes neither."""
        kept = self._estimate.state()
        self._restore(kept | {"start_still_m": None})

    def resumed(self) -> None:
        self._calm.alert()
        self._priming_s = max(self._priming_s, _PRIMING_S // 3)

    def moved(self) -> None:
        self._calm.alert()
        self._priming_s = _PRIMING_S
        self._estimate.moved()

    def take_moves(self) -> list[FoundMove]:
        moves, self._estimate.moves = self._estimate.moves, []
        return moves

    def judge(self, reading: Reading, seconds: int, active: Container[Fault]) -> Signs:
        seconds = self._calm.weigh(reading, seconds)
        if not seconds:
            return {}
        signs: Signs = {}
        wheel, joint, rpm = self._wheel, self._joint, reading.rpm
        turning = rpm is not None and rpm >= self._turning_rpm and WHEEL_SENSOR not in active
        head_m, swing_m = joint.believe(reading, turning, active, signs)
        pumping = (
            not turning and head_m is not None and joint.shows_pumping(head_m, swing_m, active)
        )
        rpm, current_ms = wheel.believe(rpm, reading.current_ms, pumping, active, signs)
        head_rpm = rpm  # the speed that the head is judged at
        if rpm is None and pumping and WHEEL_SENSOR in active:
            head_rpm = wheel.usual_rpm if current_ms is None else wheel.rpm_at(current_ms)
        now = self._see_river(reading, seconds, head_rpm, current_ms, head_m, active)
        if rpm is not None:
            self._judge_speed(rpm, current_ms, seconds, active, signs)

        leak, excess = self._judge_head(head_m, head_rpm, now, seconds, active, signs)
        if reading.outlet_lph is not None and rpm is not None:
            leak = max(leak, self._judge_outlet(reading.outlet_lph, rpm, head_m, seconds, active))
        if leak != ABSENT or excess != ABSENT:
            _note_head(leak, excess, active, signs)
        if self._priming_s:
            self._priming_s = max(0, self._priming_s - seconds)

        troubled = (signs or active) and any(f in signs or f in active for f in _SPOILS_LEARNING)
        if rpm is not None and not troubled:
            self._learn(rpm, current_ms, head_m, swing_m, seconds)
        self._look_ahead(active, signs)
        if signs or active:
            self._calm.alert()
        return signs

    def details(self, fault: Fault, reading: Reading) -> dict[str, Any]:
        limits, rpm = self._limits, reading.rpm or self._wheel.usual_rpm or 0.0
        figures = {
            "rpm": reading.rpm,
            "current_ms": reading.current_ms,
            "head_m": reading.head_m,
            "target_current_ms": limits.target_current_ms,
        }
        if fault is REPOSITION_SOON:
            days = max(_SOONEST_DAYS, self._estimate.forecast.days_left or 0)
            figures["expected_at"] = reading.time + round(days * DAY_S)
        if fault.cause == LOW_RIVER.cause:
            figures["lift_m"] = round(self._estimate.lift_m, 1)
        if fault in (JOINT_LEAK, EXCESS_HEAD) and self._joint.has_baseline:
            figures["usual_head_m"] = round(self._joint.expected_m(rpm), 2)
        if fault is JOINT_LEAK and (low_hours := self._joint.baseline.low_hours) > _CREPT_HOURS:
            figures["since"] = reading.time - min(low_hours * HOUR_S, _LONGEST_CREEP_S)
        if lost_l_day := round(max(0.0, self._lost_l_day(fault, reading))):
            figures["lost_l_day"] = lost_l_day
        details = {name: value for name, value in figures.items() if value is not None}
        if fault is HIGH_RPM and rpm <= limits.high_rpm and self._estimate.flood.coming:
            return details | {"variant": "rising"}
        if fault is JOINT_LEAK and self._leak_is_metered(reading):
            return details | {"variant": "outlet", "calibrated": True}
        return details | {"calibrated": self._pump.calibrated}

    def bands(self) -> Bands:
        limits, wheel, joint = self._limits, self._wheel, self._joint
        speeds = (limits.low_rpm, limits.high_rpm)
        slowest_ms, fastest_ms = (round(wheel.current_for(rpm), 2) for rpm in speeds)
        least_lph = round(self._flow_l_day(limits.low_rpm, joint.usual_m) / 24)
        bands: Bands = {
            "rpm": speeds,
            "current_ms": (slowest_ms, fastest_ms),
            "head_m": (None, limits.max_head_m),
            "flow_lph": (least_lph, None),
        }
        if joint.has_baseline:
            low_m, high_m = joint.band_m(wheel.usual_rpm or limits.low_rpm)
            high_m = min(high_m + joint.excess_m, limits.max_head_m)
            bands["head_m"] = (round(low_m - joint.leak_m, 2), round(high_m, 2))
        return bands

    def _restore(self, state: Mapping[str, Any]) -> None:
        self._priming_s = state.get("priming_s", _PRIMING_S)
        self._healthy_s: int = state.get("healthy_s", 0)
        self._owner_due_s: int = state.get("owner_due_s", 0)
        self._calm = Calm(**state.get("calm", {}))
        self._wheel = Wheel(self._pump, state.get("wheel", {}))
        self._joint = Joint(self._pump, state.get("joint", {}))
        self._outlet = Outlet(self._pump, state.get("outlet", {}))
        self._estimate = Estimate(self._pump, self._wheel, self._joint, state)

    def _see_river(
        self,
        reading: Reading,
        seconds: int,
        rpm: float | None,
        current_ms: float | None,
        head_m: float | None,
        active: Container[Fault],
    ) -> Mark:
        turning = rpm is not None and rpm >= self._turning_rpm
        if not current_ms and rpm and rpm > self._wheel.stopped_rpm:
            # With no meter, the wheel is the gauge for as long as it turns freely.
            free = OBSTRUCTION not in active and WHEEL_SENSOR not in active
            current_ms = self._wheel.current_for(rpm) if free else None
        if self._priming_s or not turning:
            head_m = None
        faulty = JOINT_LEAK in active or EXCESS_HEAD in active
        return self._estimate.see(reading, seconds, current_ms, rpm or 0.0, head_m, faulty)

    def _judge_speed(
        self,
        rpm: float,
        current_ms: float | None,
        seconds: int,
        active: Container[Fault],
        signs: Signs,
    ) -> None:
        if active and any(fault in active for fault in _CALLS_THE_OWNER):
            self._owner_due_s = _OWNER_DUE_S
        elif self._owner_due_s:
            self._owner_due_s = max(0, self._owner_due_s - seconds)
        fault, sign = self._wheel.judge(rpm, current_ms, active) or (None, ABSENT)
        if sign < PRESENT and self._estimate.flood.coming:
            fault, sign = HIGH_RPM, PRESENT
        if sign == STARK and self._owner_due_s:
            sign = _LIKELY_THE_OWNER if self._owner_due_s == _OWNER_DUE_S else _MAYBE_THE_OWNER
        if fault is not None:
            signs[fault] = sign
        if current_ms and fault is not OBSTRUCTION and EXCESS_HEAD not in active:
            self._wheel.bear(rpm, current_ms, seconds)

    def _judge_head(
        self,
        head_m: float | None,
        rpm: float | None,
        now: Mark,
        seconds: int,
        active: Container[Fault],
        signs: Signs,
    ) -> tuple[float, float]:
        """The signs of a leak and of excess head."""
        joint, blocked = self._joint, EXCESS_HEAD in active
        if rpm is not None and rpm < self._turning_rpm:
            # The longer the stall, the emptier the hose.
            self._priming_s = min(self._priming_s + _EMPTIES * seconds, _PRIMING_S + seconds)
        if head_m is None:
            unsure = UNSURE if joint.fitted else ABSENT
            return unsure, unsure
        relieving = blocked or LOW_RIVER_HEAD in active
        too_high = head_m > self._limits.max_head_m * (_HEAD_RELIEVED if relieving else 1)
        low_river = self._wheel.overloaded and joint.has_baseline  # or it may well be a kink
        if rpm is None or rpm < self._turning_rpm:
            high = (too_high and not low_river) or joint.is_high(head_m, now)
            return UNSURE, PRESENT if high else UNSURE
        leak, excess = joint.judge(head_m, rpm, seconds, JOINT_LEAK in active, blocked, now)
        if rpm > self._limits.high_rpm:  # beyond the speeds at which friction was learned
            return UNSURE, PRESENT if too_high and excess == PRESENT else UNSURE
        if signs.get(OBSTRUCTION, ABSENT) > UNSURE and joint.is_high(head_m, now):
            excess = PRESENT
        elif too_high and low_river and not joint.is_high(head_m, now):
            signs[LOW_RIVER_HEAD] = UNSURE if LOW_RIVER in active else PRESENT
        elif too_high and HIGH_RPM not in active:  # the head that speed added is slow to go
            excess = PRESENT
        if self._priming_s and joint.has_baseline and leak != PRESENT:
            self._priming_s = min(self._priming_s, _PRIMING_S // 4)
        return UNSURE if self._priming_s and leak == PRESENT else leak, excess

    def _judge_outlet(
        self,
        outlet_lph: float,
        rpm: float,
        head_m: float | None,
        seconds: int,
        active: Container[Fault],
    ) -> float:
        """The sign of a leak, by water per turn."""
        limits, leaking = self._limits, JOINT_LEAK in active
        expected_lph = self._flow_l_day(rpm, head_m) / 24 / (self._pump.flow_factor or 1)
        usable = expected_lph > 0 and self._turning_rpm <= rpm <= limits.high_rpm
        if self._priming_s or EXCESS_HEAD in active or not usable:
            return UNSURE if leaking else ABSENT
        self._outlet.add(outlet_lph, expected_lph, seconds)
        most_percent = limits.leak_percent / (2 if leaking else 1)
        return PRESENT if 100 * self._outlet.missing > most_percent else ABSENT

    def _learn(
        self,
        rpm: float,
        current_ms: float | None,
        head_m: float | None,
        swing_m: float | None,
        seconds: int,
    ) -> None:
        self._wheel.learn(rpm, current_ms, seconds)
        if self._priming_s:
            return
        if head_m is not None:
            self._joint.learn(head_m, swing_m, rpm, seconds)
        self._outlet.learn(seconds)
        if self._healthy_s < DAY_S:
            self._healthy_s += seconds

    def _look_ahead(self, active: Container[Fault], signs: Signs) -> None:
        estimate = self._estimate
        if estimate.level_is_out:
            signs[LEVEL_SENSOR] = PRESENT
        if estimate.forecast.days_left is None:
            return
        if any(fault in active for fault in (SLOW_CURRENT, SLOW_UNKNOWN, LOW_RIVER)):
            estimate.forecast.days_left = None  # it has come true
        else:
            overtaken = any(fault in signs or fault in active for fault in SPEED_FAULTS)
            signs[REPOSITION_SOON] = UNSURE if overtaken else PRESENT

    def _flow_l_day(self, rpm: float, head_m: float | None) -> float:
        return _MINUTES_A_DAY * rpm * litres_per_turn(self._pump.settings, head_m)

    def _leak_is_metered(self, reading: Reading) -> bool:
        metered = reading.outlet_lph is not None
        return metered and 100 * self._outlet.missing > self._limits.leak_percent / 2

    def _lost_l_day(self, fault: Fault, reading: Reading) -> float:
        wheel, joint, rpm = self._wheel, self._joint, reading.rpm or 0.0
        good_rpm = wheel.rpm_at(self._limits.target_current_ms)
        if fault in (OBSTRUCTION, EXCESS_HEAD):
            good_rpm = wheel.usual_rpm or good_rpm
        if fault in LOW_RPM:
            return self._flow_l_day(good_rpm - rpm, joint.usual_m)
        if fault is EXCESS_HEAD and reading.rpm is not None:
            return self._flow_l_day(good_rpm, joint.usual_m) - self._flow_l_day(rpm, reading.head_m)
        if fault is not JOINT_LEAK:
            return 0.0
        rpm = rpm or wheel.usual_rpm or 0.0  # it is turning, whatever its sensor says
        usual_m = joint.expected_m(rpm) if joint.has_baseline else None
        usual_l_day = self._flow_l_day(rpm, usual_m)
        if self._leak_is_metered(reading):
            scale = self._outlet.fit.y / (self._pump.flow_factor or 1)
            return usual_l_day * scale * self._outlet.missing
        # The head is the weight of the water in the hose, so about the same share of each is gone.
        return usual_l_day * (1 - max(0.0, reading.head_m or 0) / usual_m if usual_m else 1)


def _note_head(leak: float, excess: float, active: Container[Fault], signs: Signs) -> None:
    """Add the head's signs. Excess head hides the slow wheel and the lost water that follow."""
    if excess == PRESENT or (excess != UNSURE and EXCESS_HEAD in active):
        leak = min(leak, UNSURE)
        for fault in LOW_RPM:
            if fault in signs:
                signs[fault] = UNSURE
    for fault, sign in ((JOINT_LEAK, leak), (EXCESS_HEAD, excess)):
        if sign != ABSENT and (sign != UNSURE or fault in active):
            signs[fault] = sign
