"""A time range of a pump's readings, from the journal or from InfluxDB."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from pumpmath.reading import VALUES
from spiralwatch.config import Pump, Site
from spiralwatch.errors import UserError
from spiralwatch.reading import Reading
from spiralwatch.storage.alarms import Alarm, AlarmLog
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import ReadingLog
from spiralwatch.tables.times import LAST_TIME

PAGE_READINGS = 5000
SOURCES = ("journal", "influxdb")


class Span(NamedTuple):
    """Unix seconds, from `start` up to but not including `end`."""

    start: int = 0
    end: int = LAST_TIME


def stored_readings(site: Site, pump: Pump, span: Span, source: str) -> Iterator[Reading]:
    """Oldest first, in flat memory."""
    if source == "influxdb":
        yield from _from_influx(site, pump, span)
        return
    with contextlib.closing(Journal(site.data_path, create=False)) as journal:
        yield from ReadingLog(journal).between(pump.id, *span)


def stored_alarms(site: Site, pump: Pump, span: Span) -> list[Alarm]:
    """The journal's alarms that were active during a span, oldest first."""
    with contextlib.closing(Journal(site.data_path, create=False)) as journal:
        return AlarmLog(journal).between(pump.id, *span)[::-1]


def _from_influx(site: Site, pump: Pump, span: Span) -> Iterator[Reading]:
    from spiralwatch.storage.influx_api import InfluxApi  # slow to import

    if site.influxdb is None:
        raise UserError("The site file has no [influxdb] section to read from.")
    start_us = span.start * 1_000_000
    with contextlib.closing(InfluxApi(site.influxdb)) as api:
        # Only an empty page ends it, as a server's own row limit may cut any page short.
        while points := api.query(
            f'SELECT * FROM "reading" WHERE "pump" = $pump AND time >= {start_us * 1000} '
            f"AND time < {span.end * 10**9} ORDER BY time LIMIT {PAGE_READINGS}",
            {"pump": pump.id},
        ):
            yield from map(_reading, points)
            start_us = points[-1]["time"] + 1


def _reading(point: dict[str, Any]) -> Reading:
    values: list[Any] = [
        None if point.get(name) is None else (float if decimals else int)(point[name])
        for name, decimals, _, _ in VALUES
    ]
    return Reading(int(point.get("seq") or 0), point["time"] // 1_000_000, *values)
