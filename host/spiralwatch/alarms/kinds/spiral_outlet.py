"""Water per turn by an outlet meter, which shows leaks that the head does not."""

from dataclasses import dataclass, field

from spiralwatch.alarms.holds import MINUTE_S
from spiralwatch.alarms.learning import Fit

_SMOOTHING_S = 15 * MINUTE_S  # water leaves the hose in plugs


@dataclass
class Outlet:
    fit: Fit = field(default_factory=Fit)  # only its mean of `recent` is used
    recent: float | None = None  # water measured over water expected from the turns and the head

    def shortfall(self, outlet_lph: float, expected_lph: float, seconds: int) -> float:
        """Take a reading. Returns the share of the learned water per turn that is missing."""
        ratio = outlet_lph / expected_lph
        recent = ratio if self.recent is None else self.recent
        if self.fit.usable:
            ratio = min(ratio, 3 * self.fit.y)
        self.recent = recent + (ratio - recent) * seconds / (_SMOOTHING_S + seconds)
        return self.missing

    @property
    def missing(self) -> float:
        if self.recent is None or not self.fit.usable:
            return 0.0
        return 1 - self.recent / self.fit.y

    def learn(self, seconds: int) -> None:
        if self.recent:
            self.fit.add(0.0, self.recent, seconds)
