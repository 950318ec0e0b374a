"""How far each pump's published totals have got.

A mark must outlive the journal, so there is one copy in a file beside it, which restoring a backup
leaves alone, and another retained by the broker.
"""

import json
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from spiralwatch.errors import UserError
from spiralwatch.storage.history import Water

log = logging.getLogger(__name__)

FILE_NAME = "totals.json"
VERSION = 1
_MOST = 10**15  # litres, or seconds
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, RecursionError)


class Mark(NamedTuple):
    published: Water
    time: int  # of the newest reading in it
    counted: Water  # up to then; less than was published if an alarm has since reached back


def to_message(mark: Mark) -> bytes:
    return json.dumps({"v": VERSION, **mark._asdict()}).encode()


def from_message(payload: bytes) -> Mark | None:
    """None if it is no mark."""
    try:
        message = json.loads(payload)
        return _mark(message) if message["v"] == VERSION else None
    except _MALFORMED:
        return None


def load(folder: Path) -> dict[str, Mark]:
    path = folder / FILE_NAME
    try:
        content = json.loads(path.read_bytes())
        if content["v"] > VERSION:
            raise UserError(f"{path} was written by a newer spiralwatch; upgrade this one.")
        return {pump: _mark(mark) for pump, mark in content["pumps"].items()}
    except FileNotFoundError:
        return {}
    except _MALFORMED:
        log.warning("%s is damaged; the broker's copy of the totals is used instead.", path)
        return {}


def save(folder: Path, marks: Mapping[str, Mark]) -> None:
    draft = folder / f"{FILE_NAME}.draft"
    with open(draft, "w") as file:
        json.dump({"v": VERSION, "pumps": {p: mark._asdict() for p, mark in marks.items()}}, file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(folder / FILE_NAME)


def _mark(stored: Mapping[str, Any]) -> Mark:
    published, time, counted = (stored[name] for name in Mark._fields)
    if not all(0 <= number < _MOST for number in (*published, time, *counted)):
        raise ValueError(stored)
    return Mark(Water(*published), int(time), Water(*counted))
