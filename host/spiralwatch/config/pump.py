"""One pump of the site file: what all kinds have, its board, and its kind's own settings."""

import functools
import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from spiralwatch.config.board import Board
from spiralwatch.config.fields import setting, settings_of
from spiralwatch.config.spiral import Spiral

# The name is also that of the kind's module in pumpmath and in spiralwatch.alarms.kinds.
KINDS: dict[str, type] = {"spiral": Spiral}


@dataclass(frozen=True)
class Pump:
    id: str
    board: Board
    model: Any  # an instance of KINDS[kind]
    kind: str = setting("spiral", "The kind of pump.", choices=tuple(KINDS), board=True)
    name: str = setting("", "What pages and messages call it; its id if unset.")
    lift_m: float = setting(
        10.0, "Height from the water to the outlet.", low=0, high=300, board=True
    )
    flow_factor: float | None = setting(
        None, "Measured over estimated flow; set by calibrate.", low=0.05, high=20, board=True
    )
    low_battery_v: float | None = setting(
        None, "`low_battery` is raised under this.", low=0, high=60
    )
    offline_minutes: int = setting(
        60, "`offline` is raised once readings are this much overdue.", low=2, high=43_200
    )
    notify_urls: tuple[str, ...] = setting(
        (), "Apprise URLs that hear of this pump only.", secret=True
    )
    password: str = setting("", "The board's password at the broker.", secret=True)

    @property
    def title(self) -> str:
        return self.name or self.id

    @property
    def calibrated(self) -> bool:
        return self.flow_factor is not None

    @functools.cached_property
    def settings(self) -> dict[str, Any]:
        """The flat table that the board and pumpmath's formulas work from. It holds no secret."""
        parts = ((self, Pump), (self.board, Board), (self.model, KINDS[self.kind]))
        return {
            name: getattr(part, name)
            for part, section in parts
            for name, field in settings_of(section).items()
            if field.metadata["board"]
        }

    @functools.cached_property
    def estimate_flow_lph(self) -> Callable[[Mapping[str, Any]], float | None]:
        """Gives the flow for a reading's values by name, as the board would have estimated it."""
        formulas = importlib.import_module(f"pumpmath.{self.kind}")
        return functools.partial(formulas.live_flow_lph, self.settings)
