"""What the simulated pump really did, to hold stored readings against."""

import math
from array import array
from typing import NamedTuple

from spiralwatch.simulate.river import Moment

KEPT_S = 14 * 86_400


class Truth(NamedTuple):
    turns: float
    litres: float
    rpm: float
    current_ms: float
    head_m: float
    flow_lph: float


class History:
    """Keeps at least the last KEPT_S seconds."""

    def __init__(self, start_unix_s: float, step_s: float) -> None:
        self._step_s = step_s
        self._kept = (start_unix_s, array("f"))  # rpm, current, head and flow of each step

    def add(self, moment: Moment) -> None:
        start_unix_s, values = self._kept
        values.extend((moment.rpm, moment.current_ms, moment.head_m, moment.flow_lph))
        steps = int(KEPT_S / self._step_s)
        if len(values) >= 8 * steps:
            self._kept = (start_unix_s + steps * self._step_s, values[4 * steps :])

    def between(self, start_unix_s: float, end_unix_s: float) -> Truth:
        """Totals and means over the part of this span that is kept."""
        origin_s, values = self._kept
        first = max(0, (start_unix_s - origin_s) / self._step_s)
        last = min(len(values) // 4, (end_unix_s - origin_s) / self._step_s)
        if last <= first:
            raise ValueError("the simulation holds nothing of that time")
        means = [0.0] * 4
        for step in range(int(first), math.ceil(last)):
            weight = (min(last, step + 1) - max(first, step)) / (last - first)
            for index in range(4):
                means[index] += weight * values[4 * step + index]
        minutes = (last - first) * self._step_s / 60
        return Truth(means[0] * minutes, means[3] * minutes / 60, *means)
