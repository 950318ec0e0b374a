"""What can be wrong with the host, whether that blinds it, and how the owner is told."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_CAUSES = tomllib.loads(Path(__file__).with_name("causes.toml").read_text(encoding="utf-8"))


class Told(NamedTuple):
    title: str
    action: str
    over: str  # what to say once it has ended


class Trouble(NamedTuple):
    """A part of the host that is down or in doubt."""

    part: str
    problem: str  # in English and in detail, for `status` and the log
    since: float
    cause: str  # a section of causes.toml
    pumps: frozenset[str]  # those that it touches; all of them if empty

    @property
    def blinds(self) -> bool:
        return blinds(self.cause)

    def touches(self, pump: str) -> bool:
        return not self.pumps or pump in self.pumps

    def told(self, language: str) -> Told:
        return told(self.cause, language)


class Spell(NamedTuple):
    """A time, now over, when the host was blind."""

    cause: str
    pumps: Sequence[str]  # all of them if empty
    start: float
    end: float


def blinds(cause: str) -> bool:
    """Whether a pump could fail meanwhile without an alarm being raised."""
    return bool(_CAUSES[known_cause(cause)]["blinds"])


def known_cause(name: str) -> str:
    """The cause of this name or, for one with no words of its own, a fault in the program."""
    return name if name in _CAUSES else "fault"


def told(cause: str, language: str) -> Told:
    return Told(**_CAUSES[known_cause(cause)][language])
