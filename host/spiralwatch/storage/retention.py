"""Drop old raw readings, but never one that a follower has yet to get."""

from collections.abc import Iterable

from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import ReadingLog
from spiralwatch.storage.set_aside import SetAside


def prune(journal: Journal, before: float, cursors: Iterable[str]) -> bool:
    """Drop some of what is older than `before`. Returns whether there may be more."""
    SetAside(journal).prune(before)
    return ReadingLog(journal).prune(before, min(map(journal.cursor, cursors))) > 0
