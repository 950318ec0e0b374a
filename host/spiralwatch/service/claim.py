"""The lock by which one host holds a data folder. The system frees it however that host ends."""

import contextlib
import sqlite3
from pathlib import Path

from spiralwatch.errors import UserError

LOCK_FILE = "serve.lock"
WAIT_S = 0.5  # for a command that is only looking to let go


class Claimed(UserError):
    """Another host holds the folder."""


def claim(folder: Path) -> contextlib.closing[sqlite3.Connection]:
    """Hold the folder until the result is closed."""
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    try:
        with contextlib.ExitStack() as undo:
            lock = sqlite3.connect(
                folder / LOCK_FILE, timeout=WAIT_S, isolation_level=None, check_same_thread=False
            )
            undo.callback(lock.close)
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
            undo.pop_all()
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise Claimed(f"Another spiralwatch is already serving from {folder}.") from None
        raise UserError(f"Cannot lock {folder / LOCK_FILE}: {error}.") from error
    return contextlib.closing(lock)


def is_claimed(folder: Path) -> bool:
    uri = f"{(folder / LOCK_FILE).absolute().as_uri()}?mode=ro"
    try:
        with contextlib.closing(sqlite3.connect(uri, timeout=0, uri=True)) as lock:
            lock.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False
