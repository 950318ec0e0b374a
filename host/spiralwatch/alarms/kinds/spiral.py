"""The alarm rules of a spiral pump: which sensors to believe, then the root cause."""

from collections.abc import Container, Mapping
from typing import Any

from pumpmath.spiral import litres_per_turn
from spiralwatch.alarms.holds import ABSENT, DAY_S, HOUR_S, PRESENT, UNSURE, Fault, Signs
from spiralwatch.alarms.kinds import Bands
from spiralwatch.alarms.kinds.spiral_faults import (
    EXCESS_HEAD,
    FAULTS,
    HIGH_RPM,
    JOINT_LEAK,
    LOW_RPM,
    OBSTRUCTION,
    REPOSITION_SOON,
    SLOW_CURRENT,
    SLOW_UNKNOWN,
    SPEED_FAULTS,
    WHEEL_SENSOR,
)
from spiralwatch.alarms.kinds.spiral_forecast import Forecast
from spiralwatch.alarms.kinds.spiral_joint import Joint
from spiralwatch.alarms.kinds.spiral_messages import MESSAGES
from spiralwatch.alarms.kinds.spiral_outlet import Outlet
from spiralwatch.alarms.kinds.spiral_wheel import Wheel
from spiralwatch.config.pump import Pump
from spiralwatch.config.spiral import Spiral
from spiralwatch.reading import Reading

__all__ = ["CHARTS", "FAULTS", "MESSAGES", "REPOSITIONS", "UNSEEN_LOSSES", "Rules"]

CHARTS = ("rpm", "current_ms", "head_m", "flow_lph")
REPOSITIONS = True
UNSEEN_LOSSES = ("joint_leak", "excess_head")

_PRIMING_S = HOUR_S  # the longest that an emptied hose may take to fill
_SPOILS_LEARNING = (*SPEED_FAULTS, JOINT_LEAK, EXCESS_HEAD)
_MINUTES_A_DAY = 1440


class Rules:
    _priming_s: int  # how much longer a low head may be only the hose filling

    def __init__(self, pump: Pump, state: Mapping[str, Any]) -> None:
        self._pump = pump
        self._limits: Spiral = pump.model
        self._turning_rpm = 0.55 * self._limits.low_rpm  # any slower, the head says little
        self._restore(state if state.get("lift_m") == pump.lift_m else {})

    @property
    def learned(self) -> bool:
        joint = self._joint
        return joint.fit.learned if joint.fitted else self._healthy_s >= DAY_S

    def state(self) -> dict[str, Any]:
        return {
            "lift_m": self._pump.lift_m,
            "priming_s": self._priming_s,
            "healthy_s": self._healthy_s,
            "wheel": self._wheel.state(),
            "joint": self._joint.state(),
            "outlet": self._outlet.state(),
            "forecast": dict(vars(self._forecast)),
        }

    def relearn(self) -> None:
        self._restore({"forecast": vars(self._forecast)})

    def resumed(self) -> None:
        self._priming_s = max(self._priming_s, _PRIMING_S // 3)

    def moved(self) -> None:
        self._priming_s, self._forecast = _PRIMING_S, Forecast()

    def judge(self, reading: Reading, seconds: int, active: Container[Fault]) -> Signs:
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
        if rpm is not None and (shown := wheel.judge(rpm, current_ms, active)):
            signs[shown[0]] = shown[1]

        leak, excess = self._judge_head(head_m, head_rpm, seconds, active, signs)
        if reading.outlet_lph is not None and rpm is not None:
            leak = max(leak, self._judge_outlet(reading.outlet_lph, rpm, head_m, seconds, active))
        if leak != ABSENT or excess != ABSENT:
            _note_head(leak, excess, active, signs)
        if self._priming_s:
            self._priming_s = max(0, self._priming_s - seconds)

        troubled = (signs or active) and any(f in signs or f in active for f in _SPOILS_LEARNING)
        if rpm is not None and not troubled:
            self._learn(rpm, current_ms, head_m, swing_m, seconds)
        self._look_ahead(reading, rpm, current_ms, seconds, active, signs)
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
            days = max(0.5, self._forecast.days_left or 0)
            figures["expected_at"] = reading.time + round(days * DAY_S)
        if fault in (JOINT_LEAK, EXCESS_HEAD) and self._joint.has_baseline:
            figures["usual_head_m"] = round(self._joint.expected_m(rpm), 2)
        if lost_l_day := round(max(0.0, self._lost_l_day(fault, reading))):
            figures["lost_l_day"] = lost_l_day
        details = {name: value for name, value in figures.items() if value is not None}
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
        self._wheel = Wheel(self._pump, state.get("wheel", {}))
        self._joint = Joint(self._pump, state.get("joint", {}))
        self._outlet = Outlet(self._pump, state.get("outlet", {}))
        self._forecast = Forecast(**state.get("forecast", {}))

    def _judge_head(
        self,
        head_m: float | None,
        rpm: float | None,
        seconds: int,
        active: Container[Fault],
        signs: Signs,
    ) -> tuple[float, float]:
        """The signs of a leak and of excess head."""
        joint, blocked = self._joint, EXCESS_HEAD in active
        if rpm is not None and rpm < self._turning_rpm:
            # The longer the stall, the emptier the hose.
            self._priming_s = min(self._priming_s + 4 * seconds, _PRIMING_S + seconds)
        if head_m is None:
            unsure = UNSURE if joint.fitted else ABSENT
            return unsure, unsure
        too_high = head_m > self._limits.max_head_m * (0.93 if blocked else 1)
        if rpm is None or rpm < self._turning_rpm:
            return UNSURE, PRESENT if too_high or joint.is_high(head_m) else UNSURE
        leak, excess = joint.judge(head_m, rpm, seconds, JOINT_LEAK in active, blocked)
        # Speed adds head, which is slow to go again, and a river in flood shortens the lift.
        if HIGH_RPM in signs or HIGH_RPM in active:
            return UNSURE, PRESENT if too_high and excess == PRESENT else UNSURE
        if too_high or (OBSTRUCTION in signs and joint.is_high(head_m)):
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
        most_percent = limits.leak_percent * (0.5 if leaking else 1)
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

    def _look_ahead(
        self,
        reading: Reading,
        rpm: float | None,
        current_ms: float | None,
        seconds: int,
        active: Container[Fault],
        signs: Signs,
    ) -> None:
        wheel, forecast = self._wheel, self._forecast
        if active and (SLOW_CURRENT in active or SLOW_UNKNOWN in active):
            if forecast.part_ends:  # it has come true; the next trend starts from the recovery
                self._forecast = Forecast()
            return
        if current_ms is None and rpm is not None and OBSTRUCTION not in signs:
            current_ms = wheel.current_for(rpm)
        if current_ms and not reading.approx and forecast.add(reading.time, current_ms, seconds):
            forecast.review(wheel.current_for(self._limits.low_rpm))
        if forecast.days_left is not None:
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
