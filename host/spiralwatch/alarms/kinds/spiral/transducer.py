"""When the pressure sensor can be believed, and what its pulses say of the wheel."""

from collections.abc import Container, Mapping
from typing import Any

from spiralwatch.alarms.holds import ABSENT, HOUR_S, PRESENT, UNSURE, Fault, Signs
from spiralwatch.alarms.kinds.spiral.faults import PRESSURE_SENSOR, WHEEL_SENSOR
from spiralwatch.alarms.sensor import Sensor
from spiralwatch.config.pump import Pump
from spiralwatch.reading import Reading

_LEAST_HEAD_M = -1.0  # a zero that is further out than this is a broken sensor
_MOST_HEADS = 3  # times `max_head_m`: more than the wheel can press

# The swing is the range of the head within one reading. Each plug that leaves the hose makes one.
_NO_SWING_M = 0.011  # the last digit, and no more
_FAINT_SWING, _FAINT_SWING_M = 0.03, 0.02  # a share of the head, plus the sensor's own noise
_LOST_SWING = 0.15  # of the usual swing
_EMPTY_M = 0.5  # a hose with less head than this has no plugs to make a swing
_ASSUMED_SWING, _ASSUMED_SWING_M = 0.15, 0.3  # until it is learned: a share of the head, or this
_WIDEST_SWING = 0.3  # of the head; more is a spike

# What shows a turning wheel, and the less that will do once the wheel's sensor is known to be out.
_PUMPING_SWING = (0.55, 0.4)  # of the usual swing
_PUMPING_HEAD = (0.91, 0.7)  # of the usual head, for a sender that gives no swing
_STILL_AFTER = 6  # readings with no rise in the mean head
_RISE, _RISE_M = 0.003, 0.005  # more than a still hose's noise: a share of the head, plus this


class Transducer:
    def __init__(self, pump: Pump, state: Mapping[str, Any]) -> None:
        self._most_m = _MOST_HEADS * pump.model.max_head_m
        self._has_sensor = pump.measures("head_m")
        self._sensor = Sensor(**state.get("sensor", {}))
        self.usual_m: float | None = state.get("usual_m")  # over the last healthy hour
        self._usual_swing_m: float | None = state.get("usual_swing_m")
        self._last_swing_m: float | None = state.get("last_swing_m")
        self._last_m: float = state.get("last_m", 0.0)  # these two follow a wheel that reads 0
        self._since_rise: int = state.get("since_rise", _STILL_AFTER)

    def state(self) -> dict[str, Any]:
        return {
            "sensor": dict(vars(self._sensor)),
            "usual_m": self.usual_m,
            "usual_swing_m": self._usual_swing_m,
            "last_swing_m": self._last_swing_m,
            "last_m": self._last_m,
            "since_rise": self._since_rise,
        }

    @property
    def fitted(self) -> bool:
        return self._has_sensor and self._sensor.value is not None

    def believe(
        self, reading: Reading, turning: bool, active: Container[Fault], signs: Signs
    ) -> tuple[float | None, float | None]:
        """The head and its swing, or None if the sensor is out or shows no pulses as it should."""
        head_m, low_m, high_m = reading.head_m, reading.head_min_m, reading.head_max_m
        if head_m is None or not self._has_sensor:
            if self.fitted:
                signs[PRESSURE_SENSOR] = PRESENT
            return None, None
        swing_m = None if low_m is None or high_m is None else high_m - low_m
        if not _LEAST_HEAD_M < head_m < self._most_m:
            sign = PRESENT
        elif turning:
            self._last_m, self._since_rise = head_m, _STILL_AFTER // 2
            # A steady pump's mean can repeat by chance, but then its swing still varies.
            stuck = self._sensor.is_out(head_m) and swing_m == self._last_swing_m
            self._last_swing_m = swing_m
            sign = PRESENT if stuck or self._is_still(head_m, swing_m) else ABSENT
        else:  # under a still wheel, a still head is as it should be
            sign = UNSURE if PRESSURE_SENSOR in active else ABSENT
        if sign == ABSENT:
            return head_m, swing_m
        signs[PRESSURE_SENSOR] = sign
        return None, None

    def shows_pumping(self, head_m: float, swing_m: float | None, active: Container[Fault]) -> bool:
        """Whether the head is that of a turning wheel. A stalled one's is still, and sags."""
        doubted = WHEEL_SENSOR in active
        if swing_m is not None:
            assumed_m = max(_ASSUMED_SWING_M, _ASSUMED_SWING * head_m)
            return swing_m > _PUMPING_SWING[doubted] * (self._usual_swing_m or assumed_m)
        rose = head_m > (1 + _RISE) * self._last_m + _RISE_M
        self._last_m, self._since_rise = head_m, 0 if rose else self._since_rise + 1
        lively = self._since_rise < _STILL_AFTER * (2 if doubted else 1)
        return lively and head_m > _PUMPING_HEAD[doubted] * (self.usual_m or self._most_m)

    def learn(self, head_m: float, swing_m: float | None, seconds: int) -> None:
        """Take in a healthy reading."""
        share = seconds / (HOUR_S + seconds)
        usual_m = self.usual_m or head_m
        self.usual_m = usual_m + (head_m - usual_m) * share
        if swing_m is not None:
            usual_m = self._usual_swing_m or min(swing_m, _WIDEST_SWING * head_m)
            self._usual_swing_m = usual_m + (min(swing_m, 2 * usual_m) - usual_m) * share

    def _is_still(self, head_m: float, swing_m: float | None) -> bool:
        if swing_m is None or swing_m >= _FAINT_SWING_M + _FAINT_SWING * head_m:
            return False
        lost = swing_m < _LOST_SWING * (self._usual_swing_m or 0) and head_m > _EMPTY_M
        return lost or swing_m <= _NO_SWING_M
