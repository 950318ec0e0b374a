"""A river gauge's record of level and discharge: read from a file, or made up from a seed."""

import bisect
import itertools
import math
import random
import re
import statistics
from dataclasses import dataclass
from datetime import UTC
from pathlib import Path

from spiralwatch.errors import UserError
from spiralwatch.tables import open_table
from spiralwatch.tables.times import TimeReader, from_spreadsheet_day, settle_day_first

HOUR_S, DAY_S, YEAR_S = 3600, 86_400, 365 * 86_400
MAX_ROWS = 2_000_000  # over fifty years at every 15 minutes

_COLUMNS = {
    "date": ("time", "datetime", "timestamp", "data"),
    "level_m": ("stage_m", "level", "stage", "nivel_m", "cota_m"),
    "discharge_m3s": ("discharge", "flow_m3s", "vazao_m3s", "vazao"),
}
_DEPTH_EXPONENT = 0.45  # depth goes as about this power of discharge, at one place in a river
_USUAL_DEPTH_M = 1.5  # at the median discharge, for a record that gives no level
_COUNT_OF_DAYS = re.compile(r"\d{5}([.,]\d*)?")
_DRY_M3S = 0.001  # stands for no flow at all, which has no logarithm
_STORM_M = 0.3  # a larger rise from one row to the next came from a storm
_STORM_M_AN_HOUR = 1.0


@dataclass(frozen=True)
class Gauge:
    times: list[int]  # Unix seconds, rising
    levels_m: list[float]
    discharges_m3s: list[float]

    def at(self, time: float) -> tuple[float, float]:
        """Level and discharge, drawn straight between the rows on either side of a time."""
        after = min(max(bisect.bisect(self.times, time), 1), len(self.times) - 1)
        early, late = self.times[after - 1], self.times[after]
        share = min(max((time - early) / (late - early), 0.0), 1.0)
        low_m, high_m = self.levels_m[after - 1], self.levels_m[after]
        first, second = self.discharges_m3s[after - 1], self.discharges_m3s[after]
        return low_m + share * (high_m - low_m), first * (second / first) ** share

    def years(self) -> range:
        """The start of each whole year that it covers, counted from its first row."""
        return range(self.times[0], self.times[-1] - YEAR_S + 2 * DAY_S, YEAR_S)

    def flashy(self) -> "Gauge":
        """The same record as a small stream would give it: each storm's rise comes in an hour or
        so, which daily rows hide."""
        rows = list(zip(self.times, self.levels_m, self.discharges_m3s, strict=True))
        for before, after in itertools.pairwise(rows.copy()):
            rise_m = after[1] - before[1]
            starts = after[0] - round(HOUR_S * max(1.0, rise_m / _STORM_M_AN_HOUR))
            if rise_m > _STORM_M and starts > before[0]:
                rows.append((starts, *before[1:]))
        return Gauge(*map(list, zip(*sorted(rows), strict=True)))


def read_gauge(path: Path) -> Gauge:
    """A table of dates, discharge and, if it was measured, level. Missing days are bridged."""
    with open_table(path, _COLUMNS, required=("date", "discharge_m3s")) as table:
        rows = list(itertools.islice(table, MAX_ROWS + 1))
        if len(rows) > MAX_ROWS:
            raise UserError(f"{path} is over the limit of {MAX_ROWS:,} rows for a river record.")
        clock = TimeReader(UTC, settle_day_first(table.text(row, "date") for row in rows))
        found: dict[int, tuple[float, float]] = {}
        for row in rows:
            try:
                time = clock.seconds(_as_date(table.text(row, "date")))
            except ValueError as error:
                raise table.error(row, "date", str(error)) from None
            level_m = table.number(row, "level_m") if "level_m" in table.columns else math.nan
            discharge = table.number(row, "discharge_m3s")
            if level_m is not None and discharge is not None and discharge >= 0:
                found[time] = level_m, max(discharge, _DRY_M3S)
    if len(found) < 2:
        raise UserError(f"{path} needs at least two complete rows to be a river record.")
    times = sorted(found)
    levels_m, discharges = ([found[time][place] for time in times] for place in (0, 1))
    if math.isnan(levels_m[0]):
        levels_m = _depths_m(discharges, _USUAL_DEPTH_M)
    return Gauge(times, levels_m, discharges)


def _as_date(text: str) -> str:
    """A spreadsheet's count of days would otherwise pass for seconds since 1970."""
    if not _COUNT_OF_DAYS.fullmatch(text):
        return text
    if not (date := from_spreadsheet_day(text)):
        raise ValueError("is a spreadsheet's count of days; format that column as a date")
    return date


def synthetic_gauge(seed: int, start: int, days: int) -> Gauge:
    """A made-up daily record with a wet season, floods and recessions.

    Rain falls on a quick store and a slow one, and each drains by a fixed share a day.
    """
    draw = random.Random(seed)
    quick_kept, slow_kept = draw.uniform(0.55, 0.8), draw.uniform(0.96, 0.98)
    wettest_day, quick, slow, discharges = draw.uniform(0, 365), 0.0, 1.0, []
    for day in range(days + 1):
        wetness = 1 + 0.7 * math.cos(math.tau * (day - wettest_day) / 365)
        rain = draw.lognormvariate(0.5, 0.9) if draw.random() < 0.1 * wetness else 0.0
        quick = quick_kept * quick + rain
        slow = slow_kept * slow + 0.03 * quick + 0.004
        discharges.append(10 * (quick + slow))
    times = [start + day * DAY_S for day in range(days + 1)]
    return Gauge(times, _depths_m(discharges, draw.uniform(1, 2.5)), discharges)


def _depths_m(discharges: list[float], usual_m: float) -> list[float]:
    usual = statistics.median(discharges)
    return [usual_m * (discharge / usual) ** _DEPTH_EXPONENT for discharge in discharges]
