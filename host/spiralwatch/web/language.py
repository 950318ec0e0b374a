"""Words, numbers and times as one reader writes them. The words are in words.toml."""

import tomllib
from datetime import datetime
from importlib.resources import files
from zoneinfo import ZoneInfo

WORDS = tomllib.loads(files(__package__).joinpath("words.toml").read_text("utf-8"))
MISSING = "–"


class Language:
    def __init__(self, code: str, zone: ZoneInfo) -> None:
        self.code, self.zone = code, zone
        self._marks = str.maketrans(
            {".": self("format.decimal"), ",": self("format.thousands"), "-": "−"}
        )

    def __call__(self, key: str, **values: object) -> str:
        """The words for a key such as "pump.yes", with their blanks filled."""
        group, name = key.split(".")
        return str(WORDS[group][name][self.code]).format(**values)

    def label(self, group: str, name: str) -> str:
        """The words for a name from elsewhere, or the name itself if there are none."""
        return self(f"{group}.{name}") if name in WORDS[group] else name.replace("_", " ")

    def number(self, value: float | None, decimals: int = 0, signed: bool = False) -> str:
        if value is None:
            return MISSING
        return f"{value:{'+' if signed else ''}z,.{decimals}f}".translate(self._marks)

    def value(self, field: str, value: float | None) -> str:
        """A reading's value, to the decimals worth reading."""
        return self.number(value, WORDS["field"].get(field, {}).get("decimals", 1))

    def unit(self, field: str) -> str:
        return str(WORDS["field"].get(field, {}).get("unit", ""))

    def span(self, seconds: float) -> str:
        if seconds < 60:
            return f"{max(0, int(seconds))} s"
        if seconds < 2 * 3600:
            return f"{int(seconds / 60)} min"
        if seconds < 2 * 86_400:
            return f"{int(seconds / 3600)} h"
        return self("page.days", count=self.number(seconds // 86_400))

    def ago(self, seconds: float) -> str:
        return self("page.just_now") if seconds < 60 else self("page.ago", span=self.span(seconds))

    def month(self, time: float) -> str:
        return self("format.months").split()[self._local(time).month - 1]

    def date(self, time: float) -> str:
        return f"{self._local(time).day} {self.month(time)}"

    def time_of_day(self, time: float) -> str:
        return f"{self._local(time):%H:%M}"

    def moment(self, time: float, now: float) -> str:
        """Date and time, with the year if it is not this one."""
        year = self._local(time).year
        shown_year = "" if year == self._local(now).year else f" {year}"
        return f"{self.date(time)}{shown_year}, {self.time_of_day(time)}"

    def _local(self, time: float) -> datetime:
        return datetime.fromtimestamp(time, self.zone)
