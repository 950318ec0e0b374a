"""Find a table's header and separator, then stream its rows."""

import contextlib
import csv
import functools
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TextIO

from spiralwatch.errors import UserError
from spiralwatch.tables.numbers import decimal_marks, is_missing, readings_of
from spiralwatch.tables.textfile import open_text

MAX_LINE_CHARACTERS = 20_000
MAX_LINES = 50_000_000  # 95 years of minute readings
HEADER_WITHIN_LINES = 100
SAMPLE_ROWS = 500  # looked at for the decimal mark

_SEPARATORS = ",;\t|"
_NOT_DATA = re.compile(r"```|#( |$)|(grand )?(totals?|totais|sum|soma|mean|average|m[eé]dia):?$")
_MEDIUM = ("média", "media")  # Portuguese for a mean, but also a name that a pump may have
_STARTS_A_NUMBER = re.compile(r"\s*[+-]?[.,]?\d")
_WORKBOOKS = ("PK\x03\x04", "ÐÏ\x11à")

Row = tuple[int, list[str]]  # its line in the file, and at least as many cells as the header


def heading_key(name: str) -> str:
    """A name without its case, accents, spacing and punctuation: "Head (m)" is head_m."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


@contextlib.contextmanager
def open_table(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    required: Sequence[str] = (),
    named_rows: bool = False,
) -> Iterator["Table"]:
    """Open a table that may have these columns, each given with its other spellings."""
    with open_text(path) as file:
        table = Table(path, file, columns, named_rows)
        if missing := [name for name in required if name not in table.columns]:
            raise UserError(f"{path} has no {missing[0]} column; it has {table.heading:.200}.")
        yield table


class Table:
    """Iterate over it once for its rows, and read their cells with `text` and `number`."""

    def __init__(
        self, path: Path, file: TextIO, wanted: Mapping[str, Sequence[str]], named_rows: bool
    ) -> None:
        self.path = path
        self._row_names = _MEDIUM if named_rows else ()
        self._names = {heading_key(word): name for name in wanted for word in (*wanted[name], name)}
        lines = self._lines(file)
        top = list(itertools.islice(lines, HEADER_WITHIN_LINES))
        skipped, self._separator, header = self._find_header(top)
        self.heading = ", ".join(" ".join(cell.split()) for cell in header if cell.strip())
        rows = self._read(itertools.chain(top[skipped:], lines), skipped, header)
        sample = list(itertools.islice(rows, SAMPLE_ROWS))
        is_units = sample and not any(map(_STARTS_A_NUMBER.match, sample[0][1]))
        self.columns: dict[str, int] = {}  # the position of each wanted column that is there
        self.headings: dict[str, str] = {}  # how the file names them, with any unit under that
        self.ignored: list[str] = []  # the headings of the others
        self._place_columns(header, sample.pop(0) if is_units else (0, [""] * len(header)))
        self._marks = {
            name: decimal_marks([cells[place] for _, cells in sample])
            for name, place in self.columns.items()
        }
        self._rows = itertools.chain(sample, rows)

    def __iter__(self) -> Iterator[Row]:
        return self._rows

    def text(self, row: Row, name: str) -> str:
        """A cell without its padding; empty if the table has no such column."""
        return row[1][self.columns[name]].strip() if name in self.columns else ""

    def number(self, row: Row, name: str) -> float | None:
        """A cell's finite value; None if it is empty or n/a, or the table has no such column."""
        text = self.text(row, name)
        if is_missing(text):
            return None
        values, unit = readings_of(text)
        if not values or not all(map(math.isfinite, values.values())):
            raise self.error(row, name, "is not a number")
        if not self._is_unit_of(name, unit):
            raise self.error(row, name, "is not a plain number in that column's unit")
        if len(set(values.values())) == 1:
            return values.popitem()[1]
        marks = self._marks[name] or set().union(*self._marks.values())
        if not marks and ("," if self._separator == ";" else ".") in text:
            return min(values.values(), key=abs)  # the decimal mark that goes with the separator
        if len(marks) != 1:
            small, large = sorted(values.values(), key=abs)
            raise self.error(row, name, f"could be either {large:.0f} or {small:.4f}; write one")
        return values[next(iter(marks))]

    def quick_number(self, name: str) -> Callable[[str], float]:
        """For long files: reads most of a column's cells as `number` would, several times faster.
        Ask `number` about a cell for which it raises ValueError or gives no finite value."""
        if self._marks[name] == {"."}:
            return float
        if self._marks[name] == {","}:
            return lambda text: float(text.replace(".", "!").replace(",", "."))
        return lambda text: float(text.replace(".", "!") if text[-4:-3] == "." else text)

    def error(self, row: Row, name: str, problem: str) -> UserError:
        """The error for a cell. `problem` ends the sentence, as in "must be above 0"."""
        text = self.text(row, name)
        value = repr(text if len(text) <= 40 else f"{text[:40]}…") if text else "(empty)"
        return UserError(f"{self.path}, line {row[0]}: {name} {value} {problem}.")

    def _lines(self, file: TextIO) -> Iterator[str]:
        read_line = functools.partial(file.readline, MAX_LINE_CHARACTERS + 1)
        for number, line in enumerate(iter(read_line, ""), 1):
            if number == 1 and line.startswith(_WORKBOOKS):
                raise UserError(f"{self.path} is a workbook or an archive; save the sheet as CSV.")
            if len(line) > MAX_LINE_CHARACTERS:
                limit = f"{MAX_LINE_CHARACTERS:,} characters"
                raise UserError(f"{self.path}, line {number} is over the limit of {limit}.")
            if number > MAX_LINES:
                raise UserError(f"{self.path} is over the limit of {MAX_LINES:,} lines.")
            yield line.replace("\0", "")  # what a logger's card holds after a power cut

    def _find_header(self, top: list[str]) -> tuple[int, str, list[str]]:
        """The first line, with its number and separator, that names the most wanted columns."""
        best, found = 0, None
        for (number, line), separator in itertools.product(enumerate(top, 1), _SEPARATORS):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            named = len({self._names.get(heading_key(cell)) for cell in cells} - {None})
            if named > best:
                best, found = named, (number, separator, cells)
        if found:
            return found
        if not any(map(str.strip, top)):
            raise UserError(f"{self.path} is empty.")
        examples = ", ".join(list(dict.fromkeys(self._names.values()))[:5])
        raise UserError(f"{self.path} has no header row with column names such as {examples}.")

    def _place_columns(self, header: list[str], units: Row) -> None:
        for place, (heading, unit) in enumerate(zip(header, units[1], strict=False)):
            name = self._names.get(heading_key(heading + unit)) or self._names.get(
                heading_key(heading)
            )
            if name is None:
                self.ignored += [heading.strip()] if heading.strip() else []
                continue
            if name in self.columns:
                raise UserError(f"{self.path} has two columns for {name}; remove or rename one.")
            self.columns[name], self.headings[name] = place, heading + unit
            if "_" in name and not self._is_unit_of(name, unit):
                raise self.error(units, name, "is neither a number nor that column's unit")

    def _is_unit_of(self, name: str, unit: str) -> bool:
        """A column's names end in its unit."""
        return any(key.endswith(heading_key(unit)) for key, of in self._names.items() if of == name)

    def _read(self, lines: Iterable[str], skipped: int, header: list[str]) -> Iterator[Row]:
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        width, start = len(header), skipped + 1
        try:
            for cells in reader:
                line = skipped + reader.line_num
                if line > start and cells[-1].endswith("\n"):
                    raise csv.Error  # the open quote ran to the end of the file
                if len(cells) == width and cells[0][:1].isdigit():
                    yield line, cells
                elif _is_data(cells, header, self._row_names):
                    if "".join(cells[width:]).strip():
                        raise UserError(
                            f"{self.path}, line {line} has {len(cells)} cells under {width} "
                            "headings; with decimal commas, separate the cells with semicolons."
                        )
                    yield line, cells + [""] * (width - len(cells))
                start = line + 1
        except csv.Error:
            raise UserError(f"{self.path}, line {start}: a quote is never closed.") from None


def _is_data(cells: list[str], header: list[str], names: Sequence[str]) -> bool:
    """False for an empty row, a comment, a row of totals, or the header again."""
    filled = [cell.strip(" \t\ufeff\x1a\xa0").lower() for cell in cells]
    first = next(filter(None, filled), None)
    if first is None or (_NOT_DATA.match(first) and first not in names):
        return False
    return filled != [cell.strip().lower() for cell in header]
