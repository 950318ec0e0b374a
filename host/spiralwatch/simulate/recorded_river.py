"""A spiral pump in a river that follows a gauge's record, with an owner who moves the wheel."""

from collections.abc import Mapping
from typing import Any

from spiralwatch.simulate.river import USUAL_POSITION, River
from spiralwatch.simulate.seasons.mooring import Mooring, Water


class RecordedRiver(River):
    """Its first step begins at `time`. Faults, and moves by hand, come on top of the record."""

    def __init__(self, settings: Mapping[str, Any], mooring: Mooring, time: float) -> None:
        super().__init__(settings, seed=0)
        self._mooring, self._time = mooring, time

    def _water(self, seconds: float) -> Water:
        self._time += seconds
        moves = len(self._mooring.moves)
        water = self._mooring.step(int(self._time))
        if len(self._mooring.moves) > moves:
            self.position = USUAL_POSITION
        return water
