"""Find which of a file's columns tell the time, and in what way, and read them."""

import collections
import itertools
import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, tzinfo

from spiralwatch.errors import UserError
from spiralwatch.tables.choice import Named, Samples, listed
from spiralwatch.tables.damage import Damage, of_cell
from spiralwatch.tables.header import Block, Column
from spiralwatch.tables.names import is_called, words_of
from spiralwatch.tables.times import (
    TimeReader,
    UnsettledTimeError,
    is_spreadsheet_day,
    settle_order,
    zone_in,
)
from spiralwatch.tables.units import scale_to

FIRST_DATE = 946_684_800  # the year 2000; a smaller number is no date, but counts from some start

_MIDNIGHT = re.compile(r"[ T]00:00:00$")  # as a spreadsheet writes a date alone
_KINDS = {
    "number": re.compile(r"\d{1,19}([.,]\d*)?$"),
    "clock": re.compile(r"\d\d?[:h]\d\d?(?![\d/-]*/)"),
    "instant": re.compile(r"(?=.*\d\d?[:h]\d\d?).*\d.*[\d\W][ T_]+\d|\d{8}T\d"),
    "date": re.compile(r"\w+[-/. ]+\w+[-/., ]+\w"),
}
_SINCE_BOOT = {"millis": "ms", "uptime": "", "elapsed": "", "boot": ""}
_HOUR_S = 3600
_ORDERS = {"dmy": "day", "mdy": "month", "ymd": "year"}


class TimeColumn:
    """`order` is that of a date's parts, such as dmy. `zone` is for times that name none."""

    def __init__(
        self, samples: Samples, named: Named, zone: tzinfo | None, order: str | None, damage: Damage
    ) -> None:
        self._damage, self._order = damage, order
        self.columns = _choose(samples, named, damage)  # one, or a date and a time of day
        last = self.columns[-1]
        said = " ".join(text for c in self.columns for text in (c.heading, *c.remarks))
        self._zone, self._own_zone = zone, zone_in(said)
        self._readers: dict[Column | None, TimeReader | _Uptime] = {}
        self._uptime = None
        if len(self.columns) == 1 and _kind(samples[last]) == "number":
            unit = named.get("time", (None, ""))[1]
            self._uptime = _uptime_in(last, samples[last], unit, damage)

    @property
    def has_dates(self) -> bool:
        return self._uptime is None

    def settle_order(self, blocks: Iterable[Block]) -> None:
        """Read ahead for a date that shows which of its parts is the day."""
        if self._order is None and self.has_dates:
            dates = (text for block in blocks for text in block.cells.get(self.columns[0], ()))
            self._order = settle_order(dates)
            if self._order:
                self._damage.notes.say(f"Dates were read with the {_ORDERS[self._order]} first.")

    def read(self, block: Block) -> list[int | None]:
        """Unix seconds, and None for each row that is to be left out."""
        if block.series not in self._readers:  # each goes by the order of its own rows
            self._readers[block.series] = self._new_reader()
        reader, texts = self._readers[block.series], self._texts(block)
        quick = reader.all_seconds(texts) if isinstance(reader, TimeReader) else None
        return quick or list(self._one_by_one(reader.seconds, texts, block.lines))  # type: ignore[return-value]

    def finish(self) -> None:
        readers, say = self._readers.values(), self._damage.notes.say
        if any(isinstance(each, TimeReader) and each.saw_local_time for each in readers):
            if self._own_zone:
                say(f"Times were read in {self._own_zone}, as their heading says.")
            elif self._zone is None:
                say("Times with no offset were taken as UTC; --timezone changes that.")
        if restarts := max(getattr(each, "restarts", 0) for each in readers or [None]):
            say(f"Restarts of the count of time, across which no time was counted: {restarts:,}.")

    def _new_reader(self) -> "TimeReader | _Uptime":
        if self._uptime:
            return _Uptime(*self._uptime)
        return TimeReader(self._own_zone or self._zone or UTC, None, self._order)

    def _texts(self, block: Block) -> Sequence[str]:
        cells = [block.cells.get(column, [""] * len(block.lines)) for column in self.columns]
        if len(cells) == 1:
            return cells[0]
        dates, clocks = cells
        return [
            f"{_MIDNIGHT.sub('', date.strip())} {clock.strip()}" if clock.strip() else ""
            for date, clock in zip(dates, clocks, strict=True)
        ]

    def _one_by_one(
        self, seconds: Callable[[str], int], texts: Sequence[str], lines: Sequence[int]
    ) -> Iterator[int | None]:
        for text, line in zip(texts, lines, strict=True):
            try:
                yield seconds(text.strip())
            except UnsettledTimeError as problem:
                raise self._damage.error(line, of_cell("time", text, problem)) from None
            except ValueError as problem:
                self._damage.leave_out(line, of_cell("time", text, problem))
                yield None


class _Uptime:
    """A count from when the logger started, made to run on through its restarts."""

    def __init__(self, scale: float, step: float, may_restart: bool) -> None:
        self._scale, self._step, self._may_restart = scale, step, may_restart
        self._previous = self._offset = 0.0
        self.restarts = 0

    def seconds(self, text: str) -> int:
        if not _KINDS["number"].match(text) or len(text) > 15:
            raise ValueError("is not a count of time, as the others are")
        count = float(text.replace(",", "."))
        if count < self._previous and self._may_restart:
            self._offset += self._previous + self._step - count
            self.restarts += 1
        self._previous = count
        return int((count + self._offset) * self._scale)


def _choose(samples: Samples, named: Named, damage: Damage) -> tuple[Column, ...]:
    date, time = (named.get(name, (None, ""))[0] for name in ("date", "time"))
    if time and (date or _kind(samples[time]) != "clock"):
        return (date, time) if date else (time,)
    called = [c for c in samples if is_called(c.heading, "time") or is_called(c.heading, "date")]
    called.sort(key=lambda c: (not zone_in(c.heading), not is_called(c.heading, "time", True)))
    others = [c for c in samples if c not in called and c.heading not in ("_start", "_stop")]
    for columns in (called, called + others):
        first = {_kind(samples[column]): column for column in reversed(columns)}
        day, clock = date or first.get("date"), time or first.get("clock")
        stamps = [column for column in called if _is_stamp(samples[column])]
        if day and clock and (date or time or "instant" not in first):
            return day, clock
        if whole := date or first.get("instant") or next(iter(stamps), day):
            if whole not in (date, *called):
                damage.notes.say(f"The time was taken from the column {whole.heading!r:.60}.")
            return (whole,)
    if time or called:
        return (time or min(called, key=lambda column: _kind(samples[column]) != "number"),)
    if stamps := [column for column in others if _is_stamp(samples[column])]:
        damage.notes.say(f"The time was taken from the column {stamps[0].heading!r:.60}.")
        return (stamps[0],)
    raise UserError(
        f"{damage.path} has no time column, among {listed(list(samples))}; "
        "name it with --column time=NAME."
    )


def _kind(sample: Sequence[str]) -> str | None:
    """What most of a column's cells look like."""
    kinds = collections.Counter(
        next((kind for kind, look in _KINDS.items() if look.match(text)), None)
        for text in (_MIDNIGHT.sub("", cell.strip())[:60] for cell in sample[:50])
    )
    return kinds.most_common(1)[0][0] if kinds else None


def _numbers(sample: Sequence[str]) -> list[float]:
    cells = filter(_KINDS["number"].match, map(str.strip, sample))
    return [float(cell.replace(",", ".")) for cell in cells]


def _is_stamp(sample: Sequence[str]) -> bool:
    """Whether a column holds Unix times. A serial number is as large, but never changes."""
    numbers = _numbers(sample[:50]) if _kind(sample) == "number" else [0]
    return statistics.median(numbers) >= FIRST_DATE and len(set(numbers)) > 1


def _uptime_in(
    column: Column, sample: Sequence[str], unit: str, damage: Damage
) -> tuple[float, float, bool] | None:
    """The arguments of `_Uptime`, if these numbers count from a start and not from 1970."""
    numbers = _numbers(sample)
    steps = [later - earlier for earlier, later in itertools.pairwise(numbers)]
    step = statistics.median_low([abs(step) for step in steps if step] or [60])
    words = words_of(" ".join((column.heading, *column.remarks)))
    says_so = _SINCE_BOOT.keys() & words
    usual = statistics.median_low(numbers)
    if usual >= 100 * FIRST_DATE or is_spreadsheet_day(sample[0]):
        return None
    if usual >= FIRST_DATE and not says_so and not (step >= 5000 and _is_in_ms(step)):
        return None
    units = [unit, *map(_SINCE_BOOT.get, says_so), *(w for w in words if w not in ("hora", "day"))]
    scale = next((s for word in units if word and (s := scale_to("interval_s", word))), None)
    if scale is None and (step <= 90 or _is_in_ms(step) or abs(step - round(step / 60) * 60) <= 2):
        scale = 0.001 if _is_in_ms(step) else 1
    if scale is None or step * scale > 24 * _HOUR_S:
        raise UserError(
            f"{damage.path}: {column.heading} holds no dates, but a count that rises by "
            f'{step:,.0f} a row; give its unit, as in --column "time={column.heading}:ms".'
        )
    name = {1: "seconds", 0.001: "milliseconds"}.get(scale, f"steps of {scale:g} s")
    damage.notes.say(
        f"{column.heading} holds no dates, and was read as {name} since the logger started; "
        "--start gives the date and time of the first row."
    )
    return scale, step, sum(step < 0 for step in steps) <= len(steps) / 5


def _is_in_ms(step: float) -> bool:
    """Loggers run at whole seconds, give or take their loop; and in seconds, at whole hours."""
    is_hours = step % _HOUR_S == 0 and step <= 24 * _HOUR_S
    is_whole = abs(step - round(step, -3)) <= max(50, step / 100) or step > 24 * _HOUR_S
    return 950 <= step <= 1000 * _HOUR_S * 1.01 and is_whole and not is_hours
