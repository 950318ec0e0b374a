"""A model of a river with a spiral pump in it, and of what goes wrong with them."""

import math
import random
from collections.abc import Mapping
from typing import Any, NamedTuple

from pumpmath import spiral, wheel

FAULTS = (
    "river_drops",
    "flood",
    "debris",
    "jam",
    "rocking",  # jammed, and rocked by waves at a magnet
    "leak",
    "blocked_pipe",
    "wheel_sensor_dead",
    "meter_fouled",
    "pressure_sensor_dead",
    "pressure_sensor_shorted",
    "low_battery",
)

FRICTION_M = 0.02  # times rpm squared
HEAD_SWING = 0.15  # from least to most, as a part of the mean
_LEVEL_LAG_S = 180
_HEAD_LAG_S = 90
_STALLED_HEAD_LAG_S = 1800
_GUST_LAG_S = 40


class Moment(NamedTuple):
    """What river and pump do throughout one step."""

    rpm: float
    current_ms: float
    head_m: float
    flow_lph: float
    faults: frozenset[str]


class River:
    """Starts healthy and primed. Its methods and attributes may be used while it runs."""

    def __init__(self, settings: Mapping[str, Any], seed: int) -> None:
        self.midstream_ms = 0.9  # at the river's usual level
        self.gusts = 0.025  # their standard deviation, as a part of the current
        self.position = 0.36  # from 0 at the bank to 1 in mid-stream
        self.faults: frozenset[str] = frozenset()
        self._settings = settings
        self._random = random.Random(seed)
        self._level = 1.0
        self._gust = self._surge = 0.0
        self._still_head_m = spiral.joint_head_m(settings["lift_m"])
        self._head_m: float | None = None

    def inject(self, fault: str) -> None:
        if fault not in FAULTS:
            raise ValueError(f"{fault!r} is not one of {', '.join(FAULTS)}")
        self.faults |= {fault}

    def clear(self, fault: str | None = None) -> None:
        """End one fault, or all."""
        self.faults = self.faults - {fault} if fault else frozenset()

    def move(self, position: float) -> None:
        """Tie the wheel between the bank, 0, and mid-stream, 1."""
        if not 0 <= position <= 1:
            raise ValueError("the position must be from 0 to 1")
        self.position = position

    def step(self, seconds: float) -> Moment:
        faults = self.faults
        level = 2.1 if "flood" in faults else 0.65 if "river_drops" in faults else 1.0
        self._level = _approach(self._level, level, seconds, _LEVEL_LAG_S)
        self._gust = self._wander(self._gust, seconds)
        current_ms = self.midstream_ms * self._level * math.sqrt(self.position)
        current_ms *= 1 + self.gusts * self._gust
        rpm = self._rpm(current_ms, faults, seconds)
        head_m = self._head(rpm, faults, seconds)
        flow_lph = 60 * rpm * spiral.litres_per_turn(self._settings, head_m)
        flow_lph *= (0.7 if "leak" in faults else 1) * (0.3 if "blocked_pipe" in faults else 1)
        return Moment(rpm, current_ms, head_m, flow_lph, faults)

    def _rpm(self, current_ms: float, faults: frozenset[str], seconds: float) -> float:
        if "jam" in faults or "rocking" in faults:
            return 0.0
        rpm = wheel.rpm_at_current(current_ms) * (0.48 if "debris" in faults else 1)
        if "blocked_pipe" in faults:
            self._surge = self._wander(self._surge, seconds)
            rpm *= max(0.2, 0.55 + 0.07 * self._surge)
        return rpm

    def _head(self, rpm: float, faults: frozenset[str], seconds: float) -> float:
        head_m = self._still_head_m + FRICTION_M * rpm**2
        if self._head_m is None:
            self._head_m = head_m
        if "blocked_pipe" in faults:
            head_m = max(1.12 * self._settings["max_head_m"], 1.5 * head_m)
        if "leak" in faults:
            head_m *= 0.78
        if rpm:
            self._head_m = _approach(self._head_m, head_m, seconds, _HEAD_LAG_S)
        else:
            self._head_m = _approach(self._head_m, 0.3, seconds, _STALLED_HEAD_LAG_S)
        return self._head_m

    def _wander(self, value: float, seconds: float) -> float:
        """The next value of a random walk that keeps a mean of 0 and a deviation of 1."""
        kept = math.exp(-seconds / _GUST_LAG_S)
        return kept * value + math.sqrt(1 - kept**2) * self._random.gauss()


def _approach(value: float, target: float, seconds: float, lag_s: float) -> float:
    return target + (value - target) * math.exp(-seconds / lag_s)
