"""Times as files and people spell them, turned into Unix seconds."""

import difflib
import functools
import re
import zoneinfo
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from spiralwatch.errors import UserError

LAST_TIME = 7_258_118_400  # the year 2200; a larger number counts ms, µs or ns

_MONTHS = "jan feb/fev mar apr/abr may/mai jun jul aug/ago sep/set oct/out nov dec/dez"
_MONTH = {name: str(n) for n, names in enumerate(_MONTHS.split(), 1) for name in names.split("/")}
_NUMBER = re.compile(r"\d{1,19}([.,]\d*)?")
_OFFSET = r"(?:z|utc|gmt)?\s*(?:([+-])(\d\d?):?(\d\d)?)?"
_CLOCK = re.compile(
    rf"(?<![\d:])(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.? ?m\.?)?\s*({_OFFSET})$"
)
_DATE_PART = re.compile(r"\d+|[^\W\d]{3,}")
_SPREADSHEET_DAYS = range(36_526, 73_051)  # the years 2000 to 2099, as a spreadsheet counts
_EPOCH = datetime(1970, 1, 1)
_SECOND = timedelta(seconds=1)


class AmbiguousDateError(ValueError):
    """A date such as 01/06/2026."""


def find_zone(name: str) -> tzinfo:
    """A zone by its name in any letter case, or a fixed offset such as UTC-3."""
    match = re.fullmatch(_OFFSET, name.lower())
    if match and int(match[2] or 0) < 15:
        return _fixed_zone(match)
    zones = {zone.lower(): zone for zone in zoneinfo.available_timezones()}
    if name.lower() not in zones:
        guess = difflib.get_close_matches(name, zones.values(), n=1, cutoff=0)[0]
        raise UserError(f"{name!r:.60} is not a time zone; did you mean {guess}, or UTC-3?")
    return zoneinfo.ZoneInfo(zones[name.lower()])


def settle_day_first(texts: Iterable[str]) -> bool | None:
    """Whether the day comes first, by the first date that reads only one way; None if none does."""
    for text in texts:
        day_first, month_first = (_try_date(_split(text)[0], first) for first in (True, False))
        if (day_first is None) != (month_first is None):
            return month_first is None
    return None


class TimeReader:
    """Reads one file's times in their order, which tells apart the two 01:30s of the night that
    daylight saving ends. A time with no offset is local to `zone`."""

    def __init__(self, zone: tzinfo, day_first: bool | None) -> None:
        self._zone = zone
        self._day_first = day_first
        self._previous = self._step_s = 0
        self._repeated: dict[datetime, int] = {}
        self.saw_local_time = False

    def seconds(self, text: str) -> int:
        """Raises ValueError, with the end of a sentence about the text."""
        if ":" not in text and _NUMBER.fullmatch(text):
            return _unix_seconds(text)
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            moment = self._spelled(text)
        if not 1970 <= moment.year < 2200:
            raise ValueError("is not between the years 1970 and 2200")
        seconds = self._local(moment) if moment.tzinfo is None else int(moment.timestamp())
        self._step_s, self._previous = seconds - self._previous, seconds
        return seconds

    def _spelled(self, text: str) -> datetime:
        date_text, clock = _split(text)
        if self._day_first is None:
            dates = {_try_date(date_text, True), _try_date(date_text, False)} - {None}
            if len(dates) > 1:
                raise AmbiguousDateError(
                    "could have its day or its month first; add --day-first or --month-first"
                )
            date = dates.pop() if dates else None
        else:
            date = _try_date(date_text, self._day_first)
            if date is None and _try_date(date_text, not self._day_first):
                first = "day" if self._day_first else "month"
                raise ValueError(f"is not a date if the {first} comes first, as it does here")
        try:
            if date is not None:
                return _at_clock(date, clock) if clock else date
        except ValueError:
            pass
        raise ValueError("is not a date and time such as 2026-06-01 14:30")

    def _local(self, wall: datetime) -> int:
        self.saw_local_time = True
        first, second = (
            (wall - _EPOCH - (self._zone.utcoffset(side) or timedelta())) // _SECOND
            for side in (wall, wall.replace(fold=1))
        )
        if first == second:
            return first
        if first > second:
            raise ValueError(
                f"does not exist in {self._zone}, where clocks went forward; "
                "if the logger kept one offset all year, give it, as in --timezone UTC-3"
            )
        if wall in self._repeated:
            return first + second - self._repeated[wall]
        expected = self._previous + self._step_s
        self._repeated[wall] = min(first, second, key=lambda seconds: abs(seconds - expected))
        return self._repeated[wall]


def _unix_seconds(text: str) -> int:
    whole, _, fraction = text.replace(",", ".").partition(".")
    seconds = int(whole)
    if seconds in _SPREADSHEET_DAYS and len(fraction) > 3:
        raise ValueError("is a spreadsheet's count of days; format that column as a date and time")
    while seconds > LAST_TIME:
        seconds //= 1000
    return seconds


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = text.lower()
    clock = _CLOCK.search(text)
    return (text[: clock.start()] if clock else text), clock


def _at_clock(date: datetime, clock: re.Match[str]) -> datetime:
    hour, minute, second = int(clock[1]), int(clock[2]), int(clock[3] or 0)
    if clock[4]:
        hour = hour % 12 + (12 if clock[4] == "p" else 0)
    elif (hour, minute, second) == (24, 0, 0):
        date, hour = date + timedelta(days=1), 0
    zone = _fixed_zone(clock) if clock[5] else None
    return datetime(date.year, date.month, date.day, hour, minute, second, tzinfo=zone)


def _fixed_zone(match: re.Match[str]) -> tzinfo:
    sign, hours, minutes = match.groups()[-3:]
    if sign is None:
        return UTC
    return timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes or 0)))


@functools.lru_cache(maxsize=64)
def _try_date(text: str, day_first: bool) -> datetime | None:
    parts = _DATE_PART.findall(text)
    numbers = [part for part in parts if part.isdecimal()]
    months = [_MONTH[part[:3]] for part in parts if part[:3] in _MONTH]
    if len(numbers) + len(months) != 3 or len(months) > 1 or len(text) > 60:
        return None
    if len(numbers[0]) == 4:
        year, month, day = numbers[0], (months or numbers[1:])[0], numbers[-1]
    elif months:
        day, month, year = numbers[0], months[0], numbers[1]
    else:
        day, month, year = numbers if day_first else (numbers[1], numbers[0], numbers[2])
    try:
        return datetime(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
    except (ValueError, OverflowError):
        return None
