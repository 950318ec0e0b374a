"""What a visitor to the demo may do to the simulated river."""

from collections.abc import Sequence
from typing import Protocol


class DemoControls(Protocol):
    @property
    def faults(self) -> Sequence[str]:
        """The names of the faults on offer."""

    def active_faults(self, pump_id: str) -> set[str]:
        """Those that are now switched on."""

    def set_fault(self, pump_id: str, name: str, on: bool) -> None:
        """Start or end a fault."""

    def position(self, pump_id: str) -> float:
        """Where the wheel is, from 0 at the bank to 1 in mid-stream."""

    def move(self, pump_id: str, position: float) -> None:
        """Put the wheel there."""
