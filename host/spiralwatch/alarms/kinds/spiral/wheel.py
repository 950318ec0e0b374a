"""The wheel against the current: too slow and why, too fast, or a sensor that is lying."""

from collections.abc import Container, Mapping
from typing import Any

from pumpmath.wheel import rpm_at_current
from spiralwatch.alarms.holds import EASING, HOUR_S, PRESENT, STARK, UNSURE, Fault, Signs
from spiralwatch.alarms.kinds.spiral.faults import (
    CURRENT_METER,
    HIGH_RPM,
    LOW_RIVER,
    LOW_RPM,
    OBSTRUCTION,
    SLOW_CURRENT,
    SLOW_UNKNOWN,
    WHEEL_SENSOR,
)
from spiralwatch.alarms.learning import LEARNED_HOURS, Fit
from spiralwatch.alarms.sensor import Sensor
from spiralwatch.config.pump import Pump
from spiralwatch.config.spiral import Spiral

_REFERENCE_MS = 0.525  # where the reference wheel was measured at 5 rpm
_IDLE_MS = 0.129  # where its line meets 0 rpm
_UNSTEADY = 0.08  # a first day whose hours scatter by more than this share of rpm is not healthy
_SLIGHT = PRESENT / 2  # the sign of a wheel held back no more than by a passing snag
_SURE_OVERLOAD_M = 0.5  # to blame the lift with no current to go by: more than its estimate is out
_BURDEN_LAG_S = 2 * HOUR_S  # slower than debris arrives, and quicker than a river falls

# As shares of `low_rpm`:
_STOPPED = 0.15  # no more than rocking
_VOUCHES = 0.5  # a slower wheel says nothing of the current
_WELL_RECOVERED = 1.25
_COULD_TURN = 0.7  # a loaded wheel stalls by itself in water that would turn it slower than this

# As shares of `high_rpm`:
_CALMER, _CALM = 0.93, 0.8  # `high_rpm` may clear under the first, and is well clear at the second
_TORRENT = 1.5

# As shares of the speed that the current should give, under which something is holding the wheel:
_HELD = 0.7  # at a speed that is otherwise healthy
_HELD_AND_SLOW = 0.82  # under `low_rpm`, or until an obstruction clears
_HELD_IN_SLOW_WATER = 0.6
_LEAN = 0.1  # toward the cause that was already named, and away from a guess with no line yet

# When sensors are not to be believed:
_BELIEVABLE_MS = 5.0
_BELIEVABLE_HIGHS = 5  # times `high_rpm`
_OUTRUNS = 1.5  # times the speed that the current should give
_OUTRUNS_STILL, _OUTRUNS_UNFITTED = 1.3, 2.5  # once a sensor is blamed; with no line yet
_JUMPED = 1.25  # times the last hour's speed
_UNMOVED = 0.15  # within this share of the last hour's speed


class Wheel:
    def __init__(self, pump: Pump, state: Mapping[str, Any]) -> None:
        self._limits: Spiral = pump.model
        self._has_meter = pump.measures("current_ms")
        self.stopped_rpm = _STOPPED * self._limits.low_rpm
        self._believable_rpm = _BELIEVABLE_HIGHS * self._limits.high_rpm
        self.fit = Fit(**state.get("fit", {}))  # rpm against current
        self.usual_rpm: float | None = state.get("usual_rpm")  # over the last healthy hour
        self.overload_m = 0.0  # how far the lift is past what the pump can do
        self._burden: float = state.get("burden", 1.0)  # the share of its speed that this leaves
        self._reed = Sensor(**state.get("reed", {}))
        self._meter = Sensor(**state.get("meter", {}))
        self._draw_line()

    def state(self) -> dict[str, Any]:
        parts = {"fit": self.fit, "reed": self._reed, "meter": self._meter}
        figures = {"usual_rpm": self.usual_rpm, "burden": self._burden}
        return {name: dict(vars(part)) for name, part in parts.items()} | figures

    @property
    def overloaded(self) -> bool:
        return self.overload_m > 0

    def rpm_at(self, current_ms: float) -> float:
        """The speed that a current gives this wheel when it runs free."""
        return self._gain * (current_ms - self._idle_ms) if current_ms > self._idle_ms else 0.0

    def current_for(self, rpm: float) -> float:
        return self._idle_ms + rpm / self._gain

    def slowest_ms(self) -> float:
        """The current under which the wheel is too slow, with the burden that it has now."""
        return self.current_for(self._limits.low_rpm / max(self._burden, _HELD))

    def believe(
        self,
        rpm: float | None,
        current_ms: float | None,
        pumping: bool,
        active: Container[Fault],
        signs: Signs,
    ) -> tuple[float | None, float | None]:
        """The rpm and the current, with None for one that is out or contradicted.

        `pumping` says that the head shows a turning wheel.
        """
        # A lasting 0 is no stuck sensor: it is for the other two to contradict.
        if (rpm != 0 and self._reed.is_out(rpm)) or (
            rpm is not None and (rpm > self._believable_rpm or (pumping and rpm < self.stopped_rpm))
        ):
            signs[WHEEL_SENSOR], rpm = PRESENT, None
        if not self._has_meter:
            return rpm, None
        if current_ms != 0 and (
            self._meter.is_out(current_ms) or (current_ms or 0) > _BELIEVABLE_MS
        ):
            signs[CURRENT_METER] = PRESENT
            return rpm, None
        if current_ms is None:
            return rpm, None
        if rpm is None or rpm < _VOUCHES * self._limits.low_rpm:
            if CURRENT_METER in active:
                signs[CURRENT_METER], current_ms = UNSURE, None
            return rpm, current_ms
        if (liar := self._liar(rpm, current_ms, active)) is None:
            return rpm, current_ms
        signs[liar] = PRESENT
        return (None, current_ms) if liar is WHEEL_SENSOR else (rpm, None)

    def judge(
        self, rpm: float, current_ms: float | None, active: Container[Fault]
    ) -> tuple[Fault, float] | None:
        """The fault that a believed speed shows, with its sign."""
        limits = self._limits
        if rpm > limits.high_rpm:
            return HIGH_RPM, PRESENT
        if HIGH_RPM in active and rpm > _CALM * limits.high_rpm:
            return HIGH_RPM, PRESENT if rpm > _CALMER * limits.high_rpm else EASING
        slow = next((fault for fault in LOW_RPM if fault in active), None) if active else None
        if rpm < (limits.recovered_rpm if slow else limits.low_rpm):
            cause = self._cause(rpm, current_ms, slow)
            if cause is not OBSTRUCTION:
                return cause, PRESENT
            slight = current_ms is not None and rpm > _HELD * self._least_rpm(current_ms)
            return cause, STARK if rpm < self.stopped_rpm else _SLIGHT if slight else PRESENT
        if current_ms is not None and self._fitted:
            share = _HELD_AND_SLOW if slow is OBSTRUCTION else _HELD
            if rpm < share * limits.high_rpm and rpm < share * self._least_rpm(current_ms):
                return OBSTRUCTION, PRESENT
        if slow and rpm < _WELL_RECOVERED * limits.low_rpm:
            return slow, EASING
        return None

    def learn(self, rpm: float, current_ms: float | None, seconds: int) -> None:
        """Take in a healthy reading."""
        usual_rpm = self.usual_rpm or rpm
        self.usual_rpm = usual_rpm + (rpm - usual_rpm) * seconds / (HOUR_S + seconds)
        if self.fit.hours < LEARNED_HOURS and current_ms and self.fit.add(current_ms, rpm, seconds):
            self._draw_line()
            if self.fit.learned and self.fit.scatter(self._gain) > _UNSTEADY * self.fit.y:
                self.fit = Fit()
                self._draw_line()

    def bear(self, rpm: float, current_ms: float, seconds: int) -> None:
        """Follow how much of its free speed an unobstructed wheel keeps.

        Wear and load take a little. Only a lift past the pump's limit may take more.
        """
        if self._fitted and (free_rpm := self.rpm_at(current_ms)) > self.stopped_rpm:
            share = rpm / free_rpm
            if not self.overloaded:
                share = max(share, 1 - _LEAN)
            self._burden += (share - self._burden) * seconds / (_BURDEN_LAG_S + seconds)

    def _draw_line(self) -> None:
        """The reference wheel's line, scaled to pass through what this one was seen to do."""
        self._fitted = self.fit.usable
        if self._fitted:
            current_ms, rpm = self.fit.x, self.fit.y
        else:
            size = Spiral.blade_radius_m / self._limits.blade_radius_m
            current_ms, rpm = _REFERENCE_MS, size * rpm_at_current(_REFERENCE_MS)
        self._idle_ms = min(_IDLE_MS, current_ms / 3)
        self._gain = rpm / (current_ms - self._idle_ms)
        self._usual_ms, self._rpm_per_ms = current_ms, rpm / current_ms

    def _least_rpm(self, current_ms: float) -> float:
        """Another wheel's line may be as flat as plain proportion, so allow for either."""
        burden = self._burden if self._burden < 1 else 1.0
        if current_ms > self._usual_ms:
            return burden * self._rpm_per_ms * current_ms
        return burden * self._gain * (current_ms - self._idle_ms)

    def _liar(self, rpm: float, current_ms: float, active: Container[Fault]) -> Fault | None:
        """The sensor to blame when no river could give both values."""
        doubted = active and (CURRENT_METER in active or WHEEL_SENSOR in active)
        most = (_OUTRUNS_STILL if doubted else _OUTRUNS) if self._fitted else _OUTRUNS_UNFITTED
        if rpm > most * self._rpm_per_ms * current_ms and rpm > most * self.rpm_at(current_ms):
            # Of the two, the one that left its recent value is wrong.
            usual_rpm = self.usual_rpm or rpm
            jumped = rpm > _JUMPED * usual_rpm and self.rpm_at(current_ms) > _HELD * usual_rpm
            return WHEEL_SENSOR if jumped and CURRENT_METER not in active else CURRENT_METER
        torrent = self._fitted and self._rpm_per_ms * current_ms > _TORRENT * self._limits.high_rpm
        if torrent and self.usual_rpm and abs(rpm / self.usual_rpm - 1) < _UNMOVED:
            return CURRENT_METER
        return None

    def _cause(self, rpm: float, current_ms: float | None, known: Fault | None) -> Fault:
        stopped = rpm < self.stopped_rpm
        if current_ms is None or (stopped and current_ms == 0):
            # A river does not stop within minutes, but one that was already slow may.
            unknown = LOW_RIVER if self.overload_m > _SURE_OVERLOAD_M else SLOW_UNKNOWN
            return known or (OBSTRUCTION if stopped else unknown)
        low_rpm, able_rpm = self._limits.low_rpm, self._least_rpm(current_ms)
        lean = _LEAN if known is OBSTRUCTION else -_LEAN if known else 0.0
        if not self._fitted:
            lean -= _LEAN
        if able_rpm >= low_rpm:
            held_back = rpm < (_HELD_AND_SLOW + lean) * able_rpm
        else:
            could_turn = able_rpm > (_COULD_TURN - 2 * lean) * low_rpm
            held_back = could_turn and rpm < (_HELD_IN_SLOW_WATER + lean) * able_rpm
        if held_back:
            return OBSTRUCTION
        burdened = self._burden < (1 - _LEAN if known is LOW_RIVER else 1 - 2 * _LEAN)
        return LOW_RIVER if self.overloaded and burdened else SLOW_CURRENT
