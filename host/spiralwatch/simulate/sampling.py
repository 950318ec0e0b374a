"""A model's readings with no board between: hours of them in milliseconds."""

import random
from collections.abc import Iterator
from typing import Any

from pumpmath import pins
from spiralwatch.config import Pump
from spiralwatch.reading import Reading
from spiralwatch.simulate.model import Model, Moment

_STEPS = 6  # to a reading
_NOISE = 0.0015  # the most that the ADC adds or takes, as a part of the transducer's range
# Each field that one sensor gives: its pin, and the fault that silences it, with what it then says.
_SENSED = {
    "beats_per_min": ("beat_pin", "beat_sensor_dead", 0.0),
    "suction_m": ("suction_pin", "suction_sensor_dead", None),
}


def readings(pump: Pump, model: Model, start: int, end: int) -> Iterator[Reading]:
    """Those with start < time <= end. Faults may be switched between one and the next."""
    interval_s, draw = pump.board.interval_s, random.Random(start)
    fitted = pins.assign(pump.settings)
    for seq, time in enumerate(range(start + interval_s, end + 1, interval_s)):
        moments = [model.step(interval_s / _STEPS) for _ in range(_STEPS)]
        sensed = [_sensed(pump, fitted, moment) for moment in moments]
        values: dict[str, Any] = {name: _mean([s[name] for s in sensed]) for name in sensed[0]}
        if values["head_m"] is not None:
            noise_m = _NOISE * pump.board.pressure_range_m * draw.uniform(0.7, 1)
            values["head_min_m"] = min(m.head_m - m.swing_m / 2 for m in moments) - noise_m
            values["head_max_m"] = max(m.head_m + m.swing_m / 2 for m in moments) + noise_m
        values = {name: value and round(value, 2) for name, value in values.items()}
        yield Reading(seq, time, interval_s=interval_s, calibrated=int(pump.calibrated), **values)


def _sensed(pump: Pump, fitted: dict[str, int], moment: Moment) -> dict[str, float | None]:
    board = pump.board
    broken = moment.faults & {"pressure_sensor_dead", "pressure_sensor_shorted"}
    in_range = board.pressure_min_m - 0.7 < moment.head_m < 1.05 * board.pressure_range_m
    readable = board.transducer != "none" and in_range and not broken
    values = {"head_m": moment.head_m if readable else None}
    for name, (job, fault, silent) in _SENSED.items():
        if job in fitted:
            values[name] = silent if fault in moment.faults else getattr(moment, name)
    if board.motor_sense != "none":
        values["motor_on"] = moment.motor_on
    if board.outlet_meter:
        values["outlet_lph"] = moment.flow_lph
    return values | {"flow_lph": pump.estimate_flow_lph(values)}


def _mean(values: list[Any]) -> float | None:
    return None if None in values else sum(values) / len(values)
