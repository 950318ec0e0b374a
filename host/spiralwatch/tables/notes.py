"""What was guessed or left out while a file was read, to be told to its user."""

import collections
from collections.abc import Iterator


class Notes:
    def __init__(self) -> None:
        self._sentences: dict[str, None] = {}
        self._counts: collections.Counter[str] = collections.Counter()
        self._first_lines: dict[str, int | None] = {}

    def say(self, sentence: str) -> None:
        """It is told once, however often it is said."""
        self._sentences[sentence] = None

    def count(self, what: str, line: int | None = None) -> None:
        self._counts[what] += 1
        self._first_lines.setdefault(what, line)

    def __iter__(self) -> Iterator[str]:
        yield from self._sentences
        for what, count in self._counts.items():
            line = self._first_lines[what]
            where = "" if line is None else f", {'from' if count > 1 else 'at'} line {line}"
            yield f"{what}: {count:,}{where}."


def duration(seconds: int) -> str:
    """Such as 45 s, 12 min, 3 h 5 min or 4.5 days."""
    if seconds < 60:
        return f"{seconds} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    if hours >= 72:
        return f"{hours / 24:,.1f} days"
    return " ".join(f"{n} {unit}" for n, unit in ((hours, "h"), (minutes, "min")) if n)
