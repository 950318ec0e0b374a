"""A spare copy of the journal's table of contents, without which its pages have no names.

It also shows that a journal has been here, when the file is later found empty or gone.
"""

import contextlib
import json
from pathlib import Path
from typing import Any, NamedTuple

from spiralwatch.storage.journal import LAYOUT_FILE, Journal

VERSION = 1


class Layout(NamedTuple):
    schema: list[list[Any]]  # the rows of sqlite_master: type, name, table, first page, SQL
    formats: dict[str, int]  # each part's version


def save_layout(journal: Journal) -> None:
    """Call it once every part has made its tables. The host can do without, so it never fails."""
    schema = [list(row) for row in journal.db.execute("SELECT * FROM sqlite_master")]
    layout = Layout(schema, dict(journal.db.execute("SELECT part, version FROM formats")))
    if layout != saved_layout(journal.path.parent):
        with contextlib.suppress(OSError):
            text = json.dumps({"v": VERSION, **layout._asdict()})
            journal.path.with_name(LAYOUT_FILE).write_text(text)


def saved_layout(folder: Path) -> Layout | None:
    try:
        saved = json.loads((folder / LAYOUT_FILE).read_text())
        return Layout(saved["schema"], saved["formats"]) if saved["v"] == VERSION else None
    except (OSError, ValueError, LookupError, TypeError):
        return None
