"""Foresee that a rising river will drive the wheel past its limit."""

import itertools
import statistics
from dataclasses import dataclass, field

# A move steps the speed once, and a flood raises it again and again. So it takes three rises in a
# row, each of so many spells and by at least this share: a storm's, or a large river's.
_PACES = ((1, 0.05), (8, 0.035))
_RISES = 3
_KEPT = max(spells for spells, _ in _PACES) * (_RISES + 1)
_NEAR = 0.75  # of the limit; a move seldom leaves the wheel faster than this


@dataclass
class Flood:
    rpms: list[float] = field(default_factory=list)  # of the last spells
    coming: bool = False

    def add(self, rpm: float, high_rpm: float) -> None:
        """Take in a spell's speed."""
        self.rpms = [*self.rpms, rpm][-_KEPT:]
        if rpm < _NEAR * high_rpm:
            self.coming = False
        elif self.coming:  # until the crest
            self.coming = self._rises(_PACES[-1][0])[-1] > 0
        else:
            paces = ((min(self._rises(spells)), least) for spells, least in _PACES)
            self.coming = any(
                pace > least and rpm * (1 + pace) ** _RISES > high_rpm for pace, least in paces
            )

    def _rises(self, spells: int) -> list[float]:
        """The last rises from one run of spells to the next, as shares."""
        rpms = self.rpms[-spells * (_RISES + 1) :]
        if len(rpms) < spells * (_RISES + 1) or min(rpms) <= 0:
            return [0.0]
        means = [statistics.fmean(rpms[at : at + spells]) for at in range(0, len(rpms), spells)]
        return [after / before - 1 for before, after in itertools.pairwise(means)]
