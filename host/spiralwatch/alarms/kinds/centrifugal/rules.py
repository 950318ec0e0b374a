"""The alarm rules of a centrifugal pump. They come from its formulas and have not met field data.

At rest and running dry look alike to a gauge. So a lack of water is an alarm only while something
shows that the motor is on: its contact, the board's supply, a vacuum, or a head that keeps surging.
"""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any

from pumpmath import centrifugal, water
from spiralwatch.alarms.holds import DAY_S, EASING, MINUTE_S, PRESENT, UNSURE, Fault, Signs
from spiralwatch.alarms.kinds import Bands
from spiralwatch.alarms.kinds.centrifugal.faults import (
    CAVITATION,
    CLOSED_OUTLET,
    HARMS,
    MOTOR_CONTACT,
    OUTLET_METER,
    PRESSURE_SENSOR,
    RUNNING_DRY,
    SUCTION_SENSOR,
)
from spiralwatch.alarms.learning import Fit
from spiralwatch.config.centrifugal import Centrifugal
from spiralwatch.config.pump import Pump
from spiralwatch.reading import Reading

_WHOLE = 0.95  # of an interval, for the motor to count as on throughout
_SURGING = 0.5  # a sign that takes twice the hold: one such reading is only a start or a stop
_LONGEST_SURGE_S = 90  # longer readings than this could each hold a start or a stop
_TRICKLE = 0.1  # of the most flow that the lift allows
_STARVED_M = 2.0  # of vacuum, past what the water's level explains
_HABIT_S = 7 * DAY_S


@dataclass
class _Memory:
    site: list[Any]  # the settings that the baseline belongs to
    time: int = 0
    priming_s: float = 0.0  # how much longer it may run with no water
    had_head: bool = False
    had_suction: bool = False
    litres: float = 0.0  # delivered in `span_s`; both fade over a week
    span_s: float = 0.0


class Rules:
    def __init__(self, pump: Pump, state: Mapping[str, Any]) -> None:
        self._pump, self._settings = pump, pump.settings
        self._limits: Centrifugal = pump.model
        self._shutoff_m = centrifugal.shutoff_head_m(pump.settings)
        self._trickle_lph = _TRICKLE * 1000 * centrifugal.most_flow_m3h(pump.settings)
        self._site = [pump.lift_m, pump.model.suction_lift_m, self._shutoff_m]
        self._restore(state if state.get("memory", {}).get("site") == self._site else {})

    @property
    def learned(self) -> bool:
        return self._usual.usable

    def state(self) -> dict[str, Any]:
        return {"memory": dict(vars(self._memory)), "usual": dict(vars(self._usual))}

    def relearn(self) -> None:
        self._restore({})

    def resumed(self) -> None:
        self._memory.priming_s = MINUTE_S * self._limits.priming_minutes

    def moved(self) -> None:
        self.resumed()

    def judge(self, reading: Reading, seconds: int, active: Container[Fault]) -> Signs:
        memory, motor = self._memory, reading.motor_on
        elapsed_s = min(abs(reading.time - memory.time), _HABIT_S) if memory.time else seconds
        if not memory.time or elapsed_s > 1.5 * seconds or (motor is not None and motor < _WHOLE):
            self.resumed()
        memory.time = reading.time
        signs = self._judge_gauges(reading, active)
        if motor == 0:
            self._judge_contact(reading, signs)
        elif reading.head_m is not None:
            self._judge_pump(reading, reading.head_m, seconds, active, signs)
        else:
            signs |= {fault: UNSURE for fault in HARMS if fault in active}
            if motor == 1 and reading.outlet_lph == 0:
                signs[RUNNING_DRY] = self._unless_priming(seconds)
        if not self._is_delivering(reading):  # at rest, little is proved either way
            for fault in (*HARMS, MOTOR_CONTACT, OUTLET_METER):
                if fault in active:
                    signs.setdefault(fault, EASING if fault in HARMS else UNSURE)
        if not any(fault in active or signs.get(fault, 0) > 0 for fault in HARMS):
            self._learn(reading, seconds, elapsed_s)
        return signs

    def details(self, fault: Fault, reading: Reading) -> dict[str, Any]:
        memory, margin_m = self._memory, self._margin_m(reading)
        figures = {
            "head_m": reading.head_m,
            "suction_m": reading.suction_m,
            "margin_m": None if margin_m is None else round(margin_m, 2),
            "least_margin_m": centrifugal.NPSH_MARGIN_M,
            "calibrated": self._pump.calibrated or reading.outlet_lph is not None,
        }
        if fault in (RUNNING_DRY, CLOSED_OUTLET) and memory.litres:
            figures["lost_l_day"] = round(memory.litres / memory.span_s * DAY_S)
        return {name: value for name, value in figures.items() if value is not None}

    def bands(self) -> Bands:
        settings, limits = self._settings, self._limits
        closed_m = self._closed_m() - settings["suction_lift_m"]
        bands: Bands = {"head_m": (round(centrifugal.running_head_m(settings), 2), closed_m)}
        if limits.npsh_required_m:
            spare_m = water.head_over_vapour_m(limits.water_temperature_c, limits.altitude_m)
            required_m = max(limits.npsh_required_m) + centrifugal.NPSH_MARGIN_M
            bands["suction_m"] = (round(required_m - spare_m, 2), None)
        return bands

    def _restore(self, state: Mapping[str, Any]) -> None:
        self._memory = _Memory(**state.get("memory", {"site": self._site}))
        self._usual = Fit(**state.get("usual", {}))  # only its mean, y, of the pump's head is used

    def _judge_gauges(self, reading: Reading, active: Container[Fault]) -> Signs:
        """One that is fitted and gives nothing. At rest, a draining pipe may pull it off scale."""
        memory, from_board = self._memory, reading.total_l is not None
        memory.had_head |= from_board or reading.head_m is not None
        memory.had_suction |= from_board or reading.suction_m is not None
        fitted = self._pump.measures("suction_m")
        missing = {
            PRESSURE_SENSOR: memory.had_head and reading.head_m is None,
            SUCTION_SENSOR: fitted and memory.had_suction and reading.suction_m is None,
        }
        running = reading.motor_on != 0
        signs = {fault: PRESENT if running else UNSURE for fault, out in missing.items() if out}
        if missing[SUCTION_SENSOR] and not self._is_delivering(reading):
            signs[SUCTION_SENSOR] = UNSURE  # a full pipe's weight may rest on it
        if missing[SUCTION_SENSOR] and CAVITATION in active:
            signs[CAVITATION] = UNSURE
        return signs

    def _judge_contact(self, reading: Reading, signs: Signs) -> None:
        """The contact says off, but the gauge shows the usual work, and any meter agrees."""
        head_m, usual_m = reading.head_m, self._usual.y
        if head_m is None or not centrifugal.delivers(self._settings, head_m, reading.suction_m):
            return
        if reading.outlet_lph is not None:
            works = reading.outlet_lph > self._trickle_lph
        else:
            total_m = centrifugal.pump_head_m(self._settings, head_m, reading.suction_m)
            near_m = 0.25 * (usual_m - self._pump.lift_m)
            works = self._usual.usable and abs(total_m - usual_m) < near_m
        if works:
            signs[MOTOR_CONTACT] = PRESENT

    def _judge_pump(
        self, reading: Reading, head_m: float, seconds: int, active: Container[Fault], signs: Signs
    ) -> None:
        motor, suction_m, metered_lph = reading.motor_on, reading.suction_m, reading.outlet_lph
        flowing = (metered_lph or 0) > self._trickle_lph
        if motor is not None and motor < _WHOLE:  # it was started or stopped
            if not centrifugal.delivers(self._settings, reading.head_max_m or head_m, None):
                signs[RUNNING_DRY] = UNSURE
        elif self._is_broken(reading):
            if seconds <= _LONGEST_SURGE_S:
                signs[RUNNING_DRY] = min(_SURGING, self._unless_priming(seconds))
        elif not centrifugal.delivers(self._settings, head_m, suction_m):
            vacuum_m = -self._settings["suction_lift_m"] - (suction_m or math.inf)
            if motor and flowing:
                signs[PRESSURE_SENSOR] = PRESENT
            elif motor or (vacuum_m > _STARVED_M and (suction_m or 0) < -_STARVED_M):
                signs[RUNNING_DRY] = self._unless_priming(seconds)
        else:
            self._memory.priming_s = 0
            self._judge_delivery(reading, head_m, active, signs)

    def _judge_delivery(
        self, reading: Reading, head_m: float, active: Container[Fault], signs: Signs
    ) -> None:
        total_m = centrifugal.pump_head_m(self._settings, head_m, reading.suction_m)
        margin_m, metered_lph = self._margin_m(reading), reading.outlet_lph
        least_m = centrifugal.NPSH_MARGIN_M + (0.2 if CAVITATION in active else 0)
        closed_m = self._closed_m() - (0.02 * self._shutoff_m if CLOSED_OUTLET in active else 0)
        if metered_lph is None or OUTLET_METER in active:
            closed = total_m > closed_m
        else:  # with a meter to agree, a worn pump's lower head is enough
            risen_m = 1.05 * self._usual.y if self._usual.usable else 0.8 * self._shutoff_m
            closed = metered_lph < self._trickle_lph and total_m > min(closed_m, risen_m)
        if margin_m is not None and margin_m < least_m:  # a choked inlet raises the head too
            signs[CAVITATION] = PRESENT
        elif closed:
            signs[CLOSED_OUTLET] = PRESENT
        elif metered_lph == 0:
            signs[OUTLET_METER] = PRESENT
        if margin_m is not None and margin_m < least_m + 0.5 and CAVITATION in active:
            signs.setdefault(CAVITATION, EASING)

    def _closed_m(self) -> float:
        """The pump's head over which nothing flows. It allows for wear, if the duty leaves room."""
        if not self._usual.usable:
            return 0.95 * self._shutoff_m
        near_m = self._shutoff_m - 0.4 * (self._shutoff_m - self._usual.y)
        return max(centrifugal.CLOSED_HEAD * self._shutoff_m, near_m)

    def _unless_priming(self, seconds: int) -> float:
        """The sign of a lack of water, which uses up the time allowed after a start."""
        memory = self._memory
        excused_s = min(memory.priming_s, seconds)
        memory.priming_s -= excused_s
        return PRESENT * (1 - excused_s / seconds)

    def _is_broken(self, reading: Reading) -> bool:
        least_m, most_m = reading.head_min_m, reading.head_max_m
        if least_m is None or most_m is None:
            return False
        return centrifugal.is_broken(self._settings, least_m, most_m)

    def _is_delivering(self, reading: Reading) -> bool:
        """Throughout the reading."""
        head_m, motor = reading.head_m, reading.motor_on
        if head_m is None or (motor is not None and motor < _WHOLE) or self._is_broken(reading):
            return False
        return centrifugal.delivers(self._settings, head_m, reading.suction_m)

    def _margin_m(self, reading: Reading) -> float | None:
        if reading.suction_m is None:
            return None
        flow_m3h = (reading.outlet_lph or reading.flow_lph or 0) / 1000
        return centrifugal.cavitation_margin_m(self._settings, reading.suction_m, flow_m3h)

    def _learn(self, reading: Reading, seconds: int, elapsed_s: int) -> None:
        memory, kept = self._memory, math.exp(-elapsed_s / _HABIT_S)
        flow_lph = reading.outlet_lph or reading.flow_lph or 0
        memory.litres = kept * memory.litres + flow_lph * seconds / 3600
        memory.span_s = kept * memory.span_s + elapsed_s
        if reading.head_m is not None and self._is_delivering(reading):
            total_m = centrifugal.pump_head_m(self._settings, reading.head_m, reading.suction_m)
            self._usual.add(0.0, total_m, seconds)
