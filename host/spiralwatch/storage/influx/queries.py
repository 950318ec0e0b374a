"""Read a pump's readings and alarms back from InfluxDB, in queries as short as it needs."""

import contextlib
import json
from collections.abc import Iterator
from typing import Any

from pumpmath.reading import VALUES
from spiralwatch.errors import UserError
from spiralwatch.reading import Reading
from spiralwatch.storage.alarms import Alarm
from spiralwatch.storage.influx.api import InfluxApi, QueryTooLong
from spiralwatch.storage.influx.lines import SECOND_US

PAGE_POINTS = 5000
END_US = (2**63 - 2) // 1000  # InfluxDB's time ends in 2262
SHORTEST_SPAN_US = 600 * SECOND_US  # InfluxDB 3 files ten minutes together, so less is no easier

Page = list[tuple[int, Reading]]  # each with its point's time in microseconds


def reading_pages(
    api: InfluxApi, pump: str, start_us: int, end_us: int, limit: int = PAGE_POINTS
) -> Iterator[Page]:
    """The readings from `start_us` up to but not including `end_us`, oldest first."""
    for points in _pages(api, "reading", pump, start_us, end_us, limit):
        with _ours(pump):
            page = [(point["time"], _reading(point)) for point in points]
        yield page


def alarms_raised(api: InfluxApi, pump: str, start_us: int, end_us: int) -> list[Alarm]:
    """The alarms raised in such a span, less those that an earlier release wrote no details of."""
    pages = _pages(api, "alarm", pump, start_us, end_us, PAGE_POINTS)
    with _ours(pump):
        return [_alarm(point) for points in pages for point in points if point.get("details")]


def _pages(
    api: InfluxApi, measurement: str, pump: str, start_us: int, end_us: int, limit: int
) -> Iterator[list[dict[str, Any]]]:
    """A pump's points in order of time.

    The span of a query is halved when the server finds it too long, and doubled when it is empty.
    Only an empty answer ends a span, as a server's own row limit may cut any page short.
    """
    end_us = min(end_us, END_US)
    span_us = end_us - start_us
    while start_us < end_us:
        stop_us = min(end_us, start_us + span_us)
        try:
            points = api.query(
                f'SELECT * FROM "{measurement}" WHERE "pump" = $pump AND time >= {start_us * 1000} '
                f"AND time < {stop_us * 1000} ORDER BY time LIMIT {limit}",
                {"pump": pump},
            )
        except QueryTooLong:
            span_us = (stop_us - start_us) // 2
            if span_us < SHORTEST_SPAN_US:
                raise
            continue
        if points:
            yield points
            start_us = points[-1]["time"] + 1
        else:
            start_us, span_us = stop_us, 2 * span_us


def _reading(point: dict[str, Any]) -> Reading:
    values: list[Any] = [
        None if point.get(name) is None else (float if decimals else int)(point[name])
        for name, decimals, _, _ in VALUES
    ]
    return Reading(int(point.get("seq") or 0), point["time"] // SECOND_US, *values)


def _alarm(point: dict[str, Any]) -> Alarm:
    cause, raised = point.get("cause") or None, point["time"] // SECOND_US
    cleared = None if point["active"] else int(point["cleared"])
    return Alarm(point["pump"], point["kind"], cause, raised, cleared, json.loads(point["details"]))


@contextlib.contextmanager
def _ours(pump: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, TypeError) as error:
        problem = f"InfluxDB holds a point of {pump} that spiralwatch did not write: {error}."
        raise UserError(problem) from None
