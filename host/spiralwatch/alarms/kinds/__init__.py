"""The alarm rules of each kind of pump: the module of its name here, which is a `Kind`."""

import importlib
from collections.abc import Callable, Container, Iterable, Mapping
from typing import Any, NamedTuple, Protocol, cast

from spiralwatch.alarms.holds import Fault, Signs
from spiralwatch.alarms.messages import Messages
from spiralwatch.config.pump import Pump
from spiralwatch.reading import Reading
from spiralwatch.storage.alarms import Alarm

Bands = dict[str, tuple[float | None, float | None]]


class FoundMove(NamedTuple):
    """A move of the wheel that nobody announced, as the readings show it."""

    started: int
    ended: int
    rpm_before: float
    rpm_after: float


class KindRules(Protocol):
    """One pump's rules, with what they have learned of it."""

    @property
    def learned(self) -> bool:
        """Whether a healthy day has been seen."""

    def judge(self, reading: Reading, seconds: int, active: Container[Fault]) -> Signs:
        """What a reading, which stands for so many seconds, says of each fault."""

    def details(self, fault: Fault, reading: Reading) -> dict[str, Any]:
        """The figures for the message of an alarm that this reading raises."""

    def bands(self) -> Bands:
        """The healthy range of each charted field."""

    def resumed(self) -> None:
        """Readings are back after a gap."""

    def moved(self) -> None:
        """The pump is being repositioned."""

    def relearn(self) -> None:
        """Forget the baselines."""

    def state(self) -> dict[str, Any]:
        """What `Kind.Rules` needs to carry on, fit for JSON."""


class Kind(Protocol):
    CHARTS: tuple[str, ...]  # the reading's fields that its page charts, in order
    REPOSITIONS: bool
    UNSEEN_LOSSES: tuple[str, ...]  # kinds of alarm during which the estimate of flow is too high
    FAULTS: tuple[Fault, ...]
    MESSAGES: Messages
    Rules: Callable[[Pump, Mapping[str, Any]], KindRules]


def kind_of(pump: Pump) -> Kind:
    return cast(Kind, importlib.import_module(f"{__name__}.{pump.kind}"))


def unseen_losses(pump: Pump, alarms: Iterable[Alarm]) -> list[str]:
    """The kinds among these alarms that lose water with no fall in the estimate of flow."""
    # A low river loses none: the estimate falls as the head rises.
    kinds = {alarm.kind for alarm in alarms if alarm.cause != "low_river"}
    return sorted(kinds.intersection(kind_of(pump).UNSEEN_LOSSES))


def charted(pump: Pump) -> list[str]:
    """The kind's charts, then those of the optional sensors that this pump has."""
    return [*kind_of(pump).CHARTS, *filter(pump.measures, ("suction_m", "motor_on", "outlet_lph"))]
