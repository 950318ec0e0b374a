"""How long a value stands for, when its sender does not say: about as long as it usually waits."""

import statistics
from dataclasses import dataclass, field

LONGEST_LEARNED_S = 4000  # an hour, and some drift. A longer silence is an outage, not a pace
PATIENCE = 2.5  # usual gaps: one message may be lost
_GAPS_KEPT = 5


@dataclass
class Pace:
    time: int | None = None  # of the last value
    gaps_s: list[int] = field(default_factory=list)

    @property
    def usual_s(self) -> int | None:
        return statistics.median_high(self.gaps_s) if self.gaps_s else None

    def advance(self, time: int, assumed_s: int, steps: int = 1) -> int:
        """Returns the seconds that a value at this time stands for. It is the last of `steps`
        since the one before. An outage is not filled in."""
        gap_s = 0 if self.time is None else (time - self.time) // steps
        usual_s, self.time = self.usual_s, time
        if 0 < gap_s <= LONGEST_LEARNED_S:
            self.gaps_s = [*self.gaps_s[1 - _GAPS_KEPT :], gap_s]
            usual_s = usual_s or gap_s
        usual_s = usual_s or assumed_s
        return gap_s if 0 < gap_s <= PATIENCE * usual_s else usual_s
