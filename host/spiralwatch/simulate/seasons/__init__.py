"""A spiral pump through the seasons: a river's record, and a wheel and its owner on that river."""

from spiralwatch.simulate.seasons.gauge import Gauge, read_gauge, synthetic_gauge
from spiralwatch.simulate.seasons.mooring import Mooring, Water

__all__ = ["Gauge", "Mooring", "Water", "read_gauge", "synthetic_gauge"]
