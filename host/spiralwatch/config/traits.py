"""What a kind of pump tells the site file's reader, `init` and `calibrate` about itself."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Bucket(NamedTuple):
    """A bucket test catches the water of so many turns, beats or seconds."""

    counted: str
    usual_count: int
    rate_field: str | None  # the reading's field that gives them a minute


class Traits(NamedTuple):
    sensors: tuple[str, ...]  # the `sensor` groups of Board's settings that it may have
    bucket: Bucket
    required: tuple[str, ...] = ()  # keys that no default could stand in for
    also_asked: tuple[str, ...] = ()
    board_defaults: Mapping[str, Any] = {}  # where they differ from Board's own

    @property
    def questions(self) -> tuple[str, ...]:
        return self.required + self.also_asked
