"""One sheet of an .xlsx workbook.

openpyxl reads its texts and styles. The rows are read here, as openpyxl holds on to 800 bytes of
each row that LibreOffice wrote, even when it only reads.
"""

import functools
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from spiralwatch.errors import UserError
from spiralwatch.tables.notes import Notes
from spiralwatch.tables.shapes.records import MAX_LINE_CHARACTERS, too_long

MAX_ROWS = 1_048_576  # the format's own
MAX_UNPACKED_MB = 1000  # that many rows of 20 columns take about 800
MAX_HELD_MB = 50  # of the parts that are read whole, such as the table of texts
MAX_PACKING = 200  # a sheet of readings packs to about a tenth

_MB = 1_000_000
_XML = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_LAST_DAY = 2_958_465  # the end of the year 9999
_STYLES = "xl/styles.xml"
_ZIP, _OLD_EXCEL = "PK\x03\x04", "ÐÏ\x11à"


def fits(start: str) -> bool:
    return start.startswith((_ZIP, _OLD_EXCEL))


def rows(path: Path, sheet: str | None, notes: Notes) -> Iterator[list[str]]:
    """Those of the sheet that is named, or else of the longest."""
    # It warns of styles and charts that it does not know, and no value depends on them.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        with open(path, "rb") as file:  # given a path, openpyxl would go by its suffix
            _check_size(path, archive := zipfile.ZipFile(file))
            book = _Book(file)
            parts = {title: archive.getinfo(name) for title, name in book.sheets.items()}
            with archive.open(_chosen_sheet(path, parts, sheet, notes)) as xml:
                yield from _rows_in(path, xml, book)
    except UserError:
        raise
    except Exception as error:  # a damaged one fails in zipfile, the XML parser or anywhere after
        raise UserError(
            f"{path} is not a whole .xlsx workbook; unpack it if it is a .zip, or else save the "
            "sheet as CSV or .xlsx."
        ) from error


def _check_size(path: Path, archive: zipfile.ZipFile) -> None:
    """A small archive can unpack to more than the machine holds."""
    parts = archive.infolist()
    sheets = [part for part in parts if part.filename.startswith("xl/worksheets/")]
    unpacked = sum(part.file_size for part in parts)
    held = unpacked - sum(part.file_size for part in sheets)
    for size, limit, what in (
        (unpacked, MAX_UNPACKED_MB * _MB, f"{MAX_UNPACKED_MB:,} MB"),
        (held, MAX_HELD_MB * _MB, f"{MAX_HELD_MB} MB beside its sheets"),
        (unpacked, MAX_PACKING * path.stat().st_size + _MB, f"{MAX_PACKING} times its size"),
    ):
        if size > limit:
            raise UserError(f"{path} unpacks to over the limit of {what}; save the sheet as CSV.")
    for part in sheets:  # these are read a row at a time
        with archive.open(part) as xml:
            for piece in iter(functools.partial(xml.read, _MB), b""):
                if len(piece) == _MB and b"row " not in piece and b"row>" not in piece:
                    raise UserError(f"{path} has a row that is over the limit of 1 MB.")


def _chosen_sheet(
    path: Path, parts: dict[str, zipfile.ZipInfo], named: str | None, notes: Notes
) -> zipfile.ZipInfo:
    titles = ", ".join(parts)
    if named is None:
        named = max(parts, key=lambda title: parts[title].file_size)
        if len(parts) > 1:
            notes.say(f"Of the sheets {titles:.200}, {named} was read; see --sheet.")
    for title, part in parts.items():
        if title.casefold() == named.casefold():
            return part
    raise UserError(f"{path} has no sheet {named!r:.60}; it has {titles:.200}.")


def _rows_in(path: Path, xml: IO[bytes], book: "_Book") -> Iterator[list[str]]:
    """With an empty row for each that the sheet skips, so that a line's number is its row's."""
    events, count = ElementTree.iterparse(xml, ("start", "end")), 0
    table = next(element for _, element in events if element.tag == f"{_XML}sheetData")
    for event, element in events:
        if element is table:
            return
        if event == "end" and element.tag == f"{_XML}row":
            number = max(count + 1, int(element.get("r", 0)))
            if number > MAX_ROWS:
                raise UserError(f"{path} is over the limit of {MAX_ROWS:,} rows.")
            cells = book.cells(element)
            if sum(map(len, cells)) > MAX_LINE_CHARACTERS:  # all may be one text, stored once
                raise too_long(path, number)
            yield from ([] for _ in range(count + 1, number))
            yield [" ".join(cell.splitlines()) for cell in cells]
            count = number
            table.clear()


class _Book:
    """What a sheet's cells refer to."""

    def __init__(self, file: IO[bytes]) -> None:
        from openpyxl.reader.excel import ExcelReader  # slow to import
        from openpyxl.styles.stylesheet import Stylesheet
        from openpyxl.utils import column_index_from_string
        from openpyxl.utils.datetime import from_excel

        reader = ExcelReader(file, read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        self.sheets = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        styles = Stylesheet()
        if _STYLES in reader.valid_files:
            styles = Stylesheet.from_tree(ElementTree.fromstring(reader.archive.read(_STYLES)))
        self._texts, self._date_styles = reader.shared_strings, set(map(str, styles.date_formats))
        self._as_date = functools.partial(from_excel, epoch=reader.wb.epoch)
        self._column_number = column_index_from_string

    def cells(self, row: ElementTree.Element) -> list[str]:
        cells: list[str] = []
        for cell in row:
            if text := self._text(cell):
                letters = cell.get("r", "").rstrip("0123456789")
                cells += [""] * (self._column_number(letters) - 1 - len(cells) if letters else 0)
            if text or "r" not in cell.attrib:
                cells.append(text)
        return cells

    def _text(self, cell: ElementTree.Element) -> str:
        kind, stored = cell.get("t", "n"), cell.findtext(f"{_XML}v", "")
        if kind == "inlineStr":
            return "".join(run.text or "" for run in cell.iter(f"{_XML}t"))
        if kind == "s" and stored:
            return str(self._texts[int(stored)])
        if kind != "n" or not stored:
            return stored
        number = float(stored)
        if cell.get("s") not in self._date_styles or not 0 <= number < _LAST_DAY:
            return stored if stored.isdecimal() else str(number).removesuffix(".0")
        # A time is stored as a fraction of a day, so it is a little off.
        return str(self._as_date(round(number * 86_400) / 86_400))
