"""Water delivered and time spent pumping, added up from readings."""

from dataclasses import dataclass
from typing import Any

from spiralwatch.reading import Reading


@dataclass
class Delivery:
    """Each reading counts for its own interval, so a gap adds nothing."""

    readings: int = 0
    litres: float = 0.0
    metered_l: float = 0.0  # the part that an outlet meter measured
    uncalibrated_l: float = 0.0  # the part estimated with no bucket test behind it
    known_s: int = 0  # time for which the flow is known
    pumping_s: int = 0

    def add(self, reading: Reading) -> None:
        self.readings += 1
        flow_lph = reading.flow_lph if reading.outlet_lph is None else reading.outlet_lph
        if flow_lph is None or reading.interval_s is None:
            return
        self.known_s += reading.interval_s
        if flow_lph > 0:
            litres = flow_lph * reading.interval_s / 3600
            self.pumping_s += reading.interval_s
            self.litres += litres
            if reading.outlet_lph is not None:
                self.metered_l += litres
            elif not reading.calibrated:
                self.uncalibrated_l += litres

    @property
    def basis(self) -> str:
        """What the litres rest on, in words."""
        estimate = "an uncalibrated estimate" if self.uncalibrated_l else "a calibrated estimate"
        if not self.metered_l:
            return estimate if self.litres else "nothing flowed"
        metered = "measured by the outlet meter"
        return metered if self.metered_l == self.litres else f"partly {metered}, partly {estimate}"

    def as_json(self) -> dict[str, Any]:
        return {
            "readings": self.readings,
            "litres": round(self.litres, 1) if self.known_s else None,
            "calibrated": self.litres > 0 and not self.uncalibrated_l,
        }
