"""The alarm rules of a hydraulic ram. They come from its formulas and have not met field data."""

from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import Any

from pumpmath import ram
from pumpmath.constants import ATMOSPHERE_M
from spiralwatch.alarms.holds import EASING, HOUR_S, MINUTE_S, PRESENT, UNSURE, Fault, Signs
from spiralwatch.alarms.kinds import Bands
from spiralwatch.alarms.kinds.ram.faults import (
    BEAT_SENSOR,
    BY_HEAD,
    EXCESS_HEAD,
    FAST,
    HEAD_LOST,
    OUTLET_METER,
    PRESSURE_SENSOR,
    SLOW,
    STOPPED,
    WATERLOGGED,
)
from spiralwatch.alarms.learning import Fit
from spiralwatch.config.pump import Pump
from spiralwatch.config.ram import Ram
from spiralwatch.reading import Reading

_FILLING_S = 45 * MINUTE_S  # the longest that a filling pipe may take to show more head
_WITH_THE_STOP_S = 3 * MINUTE_S  # head lost this soon caused the stop; any later, it drained
_SETTLED_S = 3 * HOUR_S  # a ram that stops again sooner has not recovered
_SWING_GROWTH = 2.5  # times the learned swing: 60 % of the air is gone
_LEAST_GROWTH = 0.04  # of the absolute head
_LEAST_SWING_M = 0.1  # that a working transducer could not miss
_LEAST_PULSES_AN_HOUR = 20
_CLEAR_OF_NOISE = 0.01  # of the transducer's range


@dataclass
class _Memory:
    lift_m: float
    filling_s: int = _FILLING_S  # how much longer a low head may be only the pipe filling
    filled_m: float = 0.0  # the head that it has filled to
    silent_s: int = 0  # since the last beat
    beating_s: int = _SETTLED_S  # since the last stop
    head_m: float | None = None  # the last that was measured
    beating_head_m: float | None = None  # the last while beats were counted
    cause: str | None = None  # the fault of head that the present stop began with, or "refilling"
    swing_m: float | None = None  # of late, while beating


class Rules:
    def __init__(self, pump: Pump, state: Mapping[str, Any]) -> None:
        self._pump = pump
        self._limits: Ram = pump.model
        self._restore(state if state.get("memory", {}).get("lift_m") == pump.lift_m else {})

    @property
    def learned(self) -> bool:
        return self._head.learned or (self._beats.learned and self._memory.head_m is None)

    def state(self) -> dict[str, Any]:
        parts = {"memory": self._memory, "beats": self._beats, "head": self._head}
        return {name: dict(vars(part)) for name, part in parts.items()}

    def relearn(self) -> None:
        self._restore({})

    def resumed(self) -> None:
        self._memory.filling_s, self._memory.filled_m = _FILLING_S, 0.0

    def moved(self) -> None:
        self.resumed()

    def judge(self, reading: Reading, seconds: int, active: Container[Fault]) -> Signs:
        memory, beats, head_m = self._memory, reading.beats_per_min, reading.head_m
        signs: Signs = {}
        by_head = self._judge_head(reading, active, signs)
        if beats is None:
            signs |= {fault: UNSURE for fault in (STOPPED, SLOW, FAST) if fault in active}
        if beats == 0 and not self._still_pumps(reading):
            shown: Fault | None = self._why_silent(by_head, seconds, HEAD_LOST in active)
        else:
            shown = self._judge_beating(reading, by_head, seconds, active, signs)
        if shown:
            signs[shown] = PRESENT
        elif reading.outlet_lph == 0 and self._meter_keeps_up(reading.flow_lph):
            signs[OUTLET_METER] = UNSURE if memory.filling_s else PRESENT
        if OUTLET_METER in active and reading.outlet_lph == 0:
            signs.setdefault(OUTLET_METER, UNSURE)
        if beats and not shown and not any(fault in active for fault in BY_HEAD):
            self._learn(reading, beats, seconds)
        if head_m is not None:
            memory.head_m = head_m
        return signs

    def details(self, fault: Fault, reading: Reading) -> dict[str, Any]:
        limits, known = self._limits, self._head.usable
        figures = {
            "beats_per_min": reading.beats_per_min,
            "low_beats": limits.low_beats,
            "high_beats": limits.high_beats,
            "head_m": reading.head_m,
            "usual_head_m": round(self._head.y, 2) if known else self._pump.lift_m,
            "swing_m": reading.swing_m,
            "usual_swing_m": round(self._head.x, 2) if known else None,
            "lost_l_day": round(self._lost_l_day(fault, reading)) or None,
            "calibrated": self._pump.calibrated,
        }
        return {name: value for name, value in figures.items() if value is not None}

    def bands(self) -> Bands:
        limits = self._limits
        least_lph = 60 * limits.low_beats * ram.litres_per_beat(self._pump.settings)
        return {
            "beats_per_min": (limits.low_beats, limits.high_beats),
            "head_m": (round(self._least_m(), 2), round(self._most_m(), 2)),
            "swing_m": (None, round(self._most_swing_m(self._head.y or self._pump.lift_m), 2)),
            "flow_lph": (round(least_lph), None),
        }

    def _restore(self, state: Mapping[str, Any]) -> None:
        self._memory = _Memory(**state.get("memory", {"lift_m": self._pump.lift_m}))
        self._beats = Fit(**state.get("beats", {}))  # only its mean, y, is used
        self._head = Fit(**state.get("head", {}))  # only its means: the swing, x, and the head, y

    def _least_m(self) -> float:
        lift_m = self._pump.lift_m
        return ram.LOST_HEAD * (min(lift_m, self._head.y) if self._head.usable else lift_m)

    def _most_m(self) -> float:
        limit_m = ram.max_head_m(self._pump.settings)
        if self._head.usable and self._limits.max_head_m is None:
            return min(limit_m, 1.3 * self._head.y + 1)
        return limit_m

    def _most_swing_m(self, head_m: float) -> float:
        absolute_m, usual_m = head_m + ATMOSPHERE_M, self._head.x
        limit_m = absolute_m * self._limits.max_swing_percent / 100
        grown_m = max(_SWING_GROWTH * usual_m, usual_m + _LEAST_GROWTH * absolute_m)
        return min(limit_m, grown_m) if self._head.usable else limit_m

    def _judge_head(self, reading: Reading, active: Container[Fault], signs: Signs) -> Fault | None:
        """Whether the head is too high or too low, whatever the reason."""
        head_m, last_m = reading.head_m, self._memory.head_m
        if head_m is None:
            if last_m is not None and last_m > self._most_m():
                return EXCESS_HEAD  # it has gone off the transducer's scale
            if last_m is not None or reading.total_l is not None:  # a board knows what it has
                signs |= {fault: UNSURE for fault in BY_HEAD if fault in active}
                if self._pump.measures("head_m"):
                    signs[PRESSURE_SENSOR] = PRESENT
            return None
        if reading.swing_m == 0 and reading.beats_per_min and self._head.x > _LEAST_SWING_M:
            signs[PRESSURE_SENSOR] = PRESENT
            signs |= {fault: UNSURE for fault in BY_HEAD if fault in active}
            return None
        if head_m > self._most_m() * (0.95 if EXCESS_HEAD in active else 1):
            return EXCESS_HEAD
        return (
            HEAD_LOST if head_m < self._least_m() * (1.05 if HEAD_LOST in active else 1) else None
        )

    def _still_pumps(self, reading: Reading) -> bool:
        """Whether the other sensors contradict a count of no beats."""
        usual_m, before_m = self._head.x, self._memory.beating_head_m
        if self._meter_keeps_up(reading.outlet_lph):
            return True
        swing_m = reading.swing_m
        if swing_m is None or reading.head_m is None or before_m is None or not self._head.usable:
            return False
        clear = usual_m > _CLEAR_OF_NOISE * self._pump.board.pressure_range_m
        # When it stops, the head also falls, by the delivery pipe's loss.
        return clear and swing_m > 0.75 * usual_m and reading.head_m > 0.985 * before_m

    def _meter_keeps_up(self, flow_lph: float | None) -> bool:
        """Whether this flow gives pulses often enough for a start or a stop to show soon."""
        return (flow_lph or 0) * self._pump.board.outlet_pulses_per_l > _LEAST_PULSES_AN_HOUR

    def _why_silent(self, by_head: Fault | None, seconds: int, burst: bool) -> Fault:
        """A ram stalls against a closed valve, and with no back pressure."""
        memory = self._memory
        if by_head is None:
            memory.cause = None
        elif memory.silent_s < _WITH_THE_STOP_S:
            refilling = by_head is HEAD_LOST and memory.filling_s and not memory.silent_s
            memory.cause = "refilling" if refilling and not burst else memory.cause or by_head.name
        memory.silent_s += seconds
        memory.beating_s, memory.swing_m = 0, None
        self.resumed()
        return by_head if by_head and by_head.name == memory.cause else STOPPED

    def _judge_beating(
        self,
        reading: Reading,
        by_head: Fault | None,
        seconds: int,
        active: Container[Fault],
        signs: Signs,
    ) -> Fault | None:
        memory, beats = self._memory, reading.beats_per_min
        memory.silent_s, memory.cause = 0, None
        memory.beating_s = min(memory.beating_s + seconds, _SETTLED_S)
        if memory.beating_s < _SETTLED_S and STOPPED in active:
            signs.setdefault(STOPPED, EASING)
        if beats and reading.head_m is not None:
            memory.beating_head_m = reading.head_m
        if self._is_filling(reading.head_m, by_head, seconds):
            signs |= {fault: UNSURE for fault in BY_HEAD if fault in active}
        elif by_head:
            return by_head
        elif beats == 0:
            return BEAT_SENSOR
        elif self._is_waterlogged(reading, seconds, WATERLOGGED in active):
            return WATERLOGGED
        return self._judge_rate(beats, active, signs) if beats else None

    def _is_filling(self, head_m: float | None, by_head: Fault | None, seconds: int) -> bool:
        """After a start the head is low, but climbs."""
        memory = self._memory
        if not memory.filling_s:
            return False
        memory.filling_s = max(0, memory.filling_s - seconds)
        if head_m is not None and by_head is not HEAD_LOST:
            memory.filling_s = 0
        elif head_m is not None and head_m > memory.filled_m + 0.02 * self._pump.lift_m:
            memory.filling_s, memory.filled_m = _FILLING_S, head_m
        return by_head is HEAD_LOST

    def _is_waterlogged(self, reading: Reading, seconds: int, active: bool) -> bool:
        memory, swing_m, head_m = self._memory, reading.swing_m, reading.head_m
        if swing_m is None or head_m is None:
            return False
        if self._beats.usable and reading.beats_per_min:  # a slower beat lifts more at a time
            swing_m *= min(1, reading.beats_per_min / self._beats.y)
        limit_m = self._most_swing_m(head_m)
        lately_m = swing_m if memory.swing_m is None else memory.swing_m
        # Smoothed, and one wild reading counts for little.
        share = seconds / (seconds + 5 * MINUTE_S)
        memory.swing_m = lately_m + share * (min(swing_m, 2 * limit_m) - lately_m)
        return memory.swing_m > limit_m * (0.7 if active else 1)

    def _judge_rate(self, beats: float, active: Container[Fault], signs: Signs) -> Fault | None:
        limits = self._limits
        for fault, past in ((SLOW, limits.low_beats - beats), (FAST, beats - limits.high_beats)):
            if past > (-1 if fault in active else 0):
                return fault
            if past > -6 and fault in active:
                signs[fault] = EASING
        return None

    def _learn(self, reading: Reading, beats: float, seconds: int) -> None:
        self._beats.add(0.0, beats, seconds)
        if reading.head_m is not None and not self._memory.filling_s:
            self._head.add(reading.swing_m or 0.0, reading.head_m, seconds)

    def _lost_l_day(self, fault: Fault, reading: Reading) -> float:
        beats = self._beats.y if self._beats.usable else ram.BEST_BEATS
        usual_lph = 60 * beats * ram.litres_per_beat(self._pump.settings)
        if fault in (STOPPED, HEAD_LOST):
            return 24 * usual_lph
        now_lph = reading.flow_lph if reading.outlet_lph is None else reading.outlet_lph
        if fault in (SLOW, EXCESS_HEAD) and now_lph is not None:
            return 24 * max(0.0, usual_lph - now_lph)
        return 0.0
