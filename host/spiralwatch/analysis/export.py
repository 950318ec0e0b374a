"""Stored readings as CSV, in the form that `replay` and `report` read back, or as JSON."""

import json
from collections.abc import Iterable, Iterator

from spiralwatch.clock import iso
from spiralwatch.reading import Reading


def csv_lines(readings: Iterable[Reading]) -> Iterator[str]:
    """The header, then a line for each reading. What was not measured is an empty cell."""
    yield ",".join(Reading._fields) + "\n"
    for seq, time, *values in readings:
        cells = ",".join(["" if value is None else str(value) for value in values])
        yield f"{seq},{iso(time)},{cells}\n"


def json_lines(readings: Iterable[Reading]) -> Iterator[str]:
    """One JSON array, with a reading on each line."""
    yield "["
    for index, reading in enumerate(readings):
        shown = reading._asdict() | {"time": iso(reading.time)}
        yield f"{',' if index else ''}\n{json.dumps(shown)}"
    yield "\n]\n"
