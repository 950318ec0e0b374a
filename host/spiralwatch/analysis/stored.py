"""A time range of a pump's readings, from the journal or from InfluxDB."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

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
    with contextlib.closing(Journal(site.data_path, read_only=True)) as journal:
        yield from ReadingLog(journal).between(pump.id, *span)


def stored_alarms(site: Site, pump: Pump, span: Span) -> list[Alarm]:
    """The journal's alarms that were active during a span, oldest first."""
    with contextlib.closing(Journal(site.data_path, read_only=True)) as journal:
        return AlarmLog(journal).between(pump.id, *span)[::-1]


def _from_influx(site: Site, pump: Pump, span: Span) -> Iterator[Reading]:
    from spiralwatch.storage.influx.api import InfluxApi  # slow to import
    from spiralwatch.storage.influx.queries import reading_pages

    if site.influxdb is None:
        raise UserError("The site file has no [influxdb] section to read from.")
    start_us, end_us = (1_000_000 * time for time in span)
    with contextlib.closing(InfluxApi(site.influxdb)) as api:
        for page in reading_pages(api, pump.id, start_us, end_us, PAGE_READINGS):
            yield from (reading for _, reading in page)
