"""One sheet of an .xlsx workbook."""

import contextlib
import datetime
import functools
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spiralwatch.errors import UserError
from spiralwatch.tables.notes import Notes

MAX_ROWS = 1_048_576  # the format's own
MAX_UNPACKED_MB = 1000  # that many rows of 20 columns take about 800
MAX_HELD_MB = 50  # of the parts that are read whole, such as the table of texts
MAX_PACKING = 200  # a sheet of readings packs to about a tenth

_MB = 1_000_000
_ZIP, _OLD_EXCEL = "PK\x03\x04", "ÐÏ\x11à"


def fits(start: str) -> bool:
    return start.startswith((_ZIP, _OLD_EXCEL))


def rows(path: Path, sheet: str | None, notes: Notes) -> Iterator[list[str]]:
    """Those of the sheet that is named, or else of the longest."""
    import openpyxl  # slow to import

    # It warns of styles and charts that it does not know, and no value depends on them.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        with open(path, "rb") as file:  # given a path, openpyxl would go by its suffix
            _check_size(path, zipfile.ZipFile(file))
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with contextlib.closing(book):
                chosen = _chosen_sheet(path, book.worksheets, sheet, notes)
                chosen.reset_dimensions()  # some programs state them wrongly
                for number, values in enumerate(chosen.values, 1):
                    if number > MAX_ROWS:
                        raise UserError(f"{path} is over the limit of {MAX_ROWS:,} rows.")
                    yield list(map(_text, values))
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


def _chosen_sheet(path: Path, sheets: list[Any], named: str | None, notes: Notes) -> Any:
    titles = ", ".join(sheet.title for sheet in sheets)
    if named is None:
        longest = max(sheets, key=_row_count) if sheets[1:] else sheets[0]
        if sheets[1:]:
            notes.say(f"Of the sheets {titles:.200}, {longest.title} was read; see --sheet.")
        return longest
    for sheet in sheets:
        if sheet.title.casefold() == named.casefold():
            return sheet
    raise UserError(f"{path} has no sheet {named!r:.60}; it has {titles:.200}.")


def _row_count(sheet: Any) -> int:
    """As the sheet states it, or counted if it states none."""
    return sheet.max_row or sum(1 for _ in zip(range(MAX_ROWS), sheet.values, strict=False))


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):  # stored as a fraction of a day, so a little off
        value = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
    return "" if value is None else " ".join(str(value).splitlines())
