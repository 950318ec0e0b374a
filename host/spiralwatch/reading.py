"""A reading as the host holds it. `pumpmath.reading` defines the fields."""

from typing import NamedTuple


class Reading(NamedTuple):
    seq: int
    time: int
    rpm: float | None = None
    current_ms: float | None = None
    head_m: float | None = None
    head_min_m: float | None = None
    head_max_m: float | None = None
    flow_lph: float | None = None
    battery_v: float | None = None
    outlet_lph: float | None = None
    total_l: int | None = None
    interval_s: int | None = None
    calibrated: int | None = None
    approx: int | None = None
    moving: int | None = None
