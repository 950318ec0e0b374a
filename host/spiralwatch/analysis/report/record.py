"""What a report keeps of the readings: each day's delivery, and means over short blocks."""

import array
import math
from datetime import date, datetime, time, timedelta, tzinfo

import numpy as np

from spiralwatch.analysis.delivery import Delivery
from spiralwatch.analysis.report.curves import Column
from spiralwatch.reading import Reading

BLOCK_S = 600  # long enough to average out gusts and the plugs leaving the hose
_AVERAGED = ("rpm", "current_ms", "head_m", "flow_lph", "outlet_lph")


class Record:
    """Give it readings in time order."""

    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self.total = Delivery()
        self.days: dict[date, Delivery] = {}
        self.start = self.end = 0
        self._day, self._day_end = Delivery(), -math.inf
        self._block: list[Reading] = []
        self._means = array.array("d")

    def add(self, reading: Reading) -> None:
        if not self.total.readings:
            self.start = reading.time - (reading.interval_s or 0)
        self.end = reading.time
        if reading.time >= self._day_end:
            day = datetime.fromtimestamp(reading.time, self.zone).date()
            self._day = self.days.setdefault(day, Delivery())
            self._day_end = datetime.combine(day + timedelta(1), time(), self.zone).timestamp()
        self._day.add(reading)
        self.total.add(reading)
        if self._block and reading.time // BLOCK_S != self._block[0].time // BLOCK_S:
            self._close_block()
        self._block.append(reading)

    @property
    def uptime(self) -> float | None:
        """The share of the time with a known flow in which water flowed."""
        return self.total.pumping_s / self.total.known_s if self.total.known_s else None

    @property
    def coverage(self) -> float:
        """The share of the period for which the flow is known."""
        return min(1.0, self.total.known_s / max(1, self.end - self.start))

    def blocks(self) -> dict[str, Column]:
        """`time` and the means of each block in which it pumped throughout and was not moved.
        A value that any of a block's readings lacks is NaN."""
        self._close_block()
        names = ("time", *_AVERAGED)
        return dict(zip(names, np.array(self._means).reshape(-1, len(names)).T, strict=True))

    def _close_block(self) -> None:
        block, self._block = self._block, []
        if block and all(reading.flow_lph and not reading.moving for reading in block):
            columns = dict(zip(Reading._fields, zip(*block, strict=True), strict=True))
            self._means.append(block[-1].time)
            for values in map(columns.__getitem__, _AVERAGED):
                self._means.append(math.nan if None in values else sum(values) / len(values))
