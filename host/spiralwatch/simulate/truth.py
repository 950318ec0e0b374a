"""What the simulated pump really did, to hold stored readings against."""

import math
from array import array
from typing import NamedTuple

from spiralwatch.simulate.model import Moment

KEPT_S = 14 * 86_400


class Truth(NamedTuple):
    turns: float
    litres: float
    rpm: float
    current_ms: float
    head_m: float
    flow_lph: float
    beats_per_min: float
    suction_m: float
    motor_on: float


_MEANS = Truth._fields[2:]


class History:
    """Keeps at least the last KEPT_S seconds."""

    def __init__(self, start_unix_s: float, step_s: float) -> None:
        self._step_s = step_s
        self._kept = (start_unix_s, array("f"))  # the _MEANS of each step

    def add(self, moment: Moment) -> None:
        start_unix_s, values = self._kept
        values.extend(getattr(moment, name) for name in _MEANS)
        steps = int(KEPT_S / self._step_s)
        if len(values) >= 2 * len(_MEANS) * steps:
            self._kept = (start_unix_s + steps * self._step_s, values[len(_MEANS) * steps :])

    def between(self, start_unix_s: float, end_unix_s: float) -> Truth:
        """Totals and means over the part of this span that is kept."""
        origin_s, values = self._kept
        first = max(0, (start_unix_s - origin_s) / self._step_s)
        last = min(len(values) // len(_MEANS), (end_unix_s - origin_s) / self._step_s)
        if last <= first:
            raise ValueError("the simulation holds nothing of that time")
        means = [0.0] * len(_MEANS)
        for step in range(int(first), math.ceil(last)):
            weight = (min(last, step + 1) - max(first, step)) / (last - first)
            for index in range(len(_MEANS)):
                means[index] += weight * values[len(_MEANS) * step + index]
        minutes = (last - first) * self._step_s / 60
        return Truth(means[0] * minutes, means[3] * minutes / 60, *means)
