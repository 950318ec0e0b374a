"""The journal: one SQLite file, with durable transactions, versioned parts and named cursors."""

import contextlib
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from spiralwatch.errors import UserError

FILE_NAME = "journal.sqlite"

_OWN_TABLES = """
CREATE TABLE cursors (name TEXT PRIMARY KEY, position INTEGER NOT NULL) WITHOUT ROWID
"""
_IDENTITY = "CREATE TABLE identity AS SELECT lower(hex(randomblob(5))) AS name"


class Journal:
    """Safe to share between threads, and to open from a command while `serve` runs."""

    def __init__(self, folder: Path, create: bool = True) -> None:
        self.path = folder / FILE_NAME
        if not create and not self.path.exists():
            raise UserError(f"There is no journal in {folder} yet; spiralwatch serve makes it.")
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        self._local = threading.local()
        self._connections: list[sqlite3.Connection] = []
        self._writing = threading.RLock()
        try:
            self.db.execute("PRAGMA journal_mode = WAL")
            self.db.execute("CREATE TABLE IF NOT EXISTS formats (part TEXT PRIMARY KEY, version)")
            self.migrate("journal", [_OWN_TABLES])
        except sqlite3.DatabaseError as error:
            raise UserError(f"Cannot open the journal {self.path}: {error}.") from None

    @property
    def db(self) -> sqlite3.Connection:
        """This thread's connection. Change things only inside `write()`."""
        db: sqlite3.Connection | None = getattr(self._local, "db", None)
        if db is None:
            db = sqlite3.connect(
                self.path, timeout=30, isolation_level=None, check_same_thread=False
            )
            db.execute("PRAGMA synchronous = FULL")  # an ack must outlive a power cut
            db.execute("PRAGMA journal_size_limit = 16000000")
            self._local.db = db
            self._connections.append(db)
        return db

    @contextlib.contextmanager
    def write(self) -> Iterator[sqlite3.Connection]:
        """A transaction that is on disk when the block ends. A nested one joins the outer."""
        db = self.db
        if db.in_transaction:
            yield db
            return
        with self._writing:
            db.execute("BEGIN IMMEDIATE")
            try:
                yield db
                db.execute("COMMIT")
            finally:
                if db.in_transaction:
                    db.execute("ROLLBACK")

    def migrate(self, part: str, steps: Sequence[str]) -> None:
        """Bring a part's tables to version len(steps). A step is SQL, and never changes once
        released: append another."""
        if self._version(part) == len(steps):
            return
        with self.write() as db:
            version = self._version(part)
            if version > len(steps):
                raise UserError(
                    f"{self.path} was written by a newer spiralwatch; upgrade this one."
                )
            for statement in ";".join(steps[version:]).split(";"):
                db.execute(statement)
            db.execute("REPLACE INTO formats VALUES (?, ?)", (part, len(steps)))

    def cursor(self, name: str) -> int:
        """The id of the last row that this follower has dealt with."""
        row = self.db.execute("SELECT position FROM cursors WHERE name = ?", (name,)).fetchone()
        return int(row[0]) if row else 0

    def advance(self, name: str, position: int) -> None:
        """Move a cursor. Call it inside the `write()` that stores what the rows led to."""
        with self.write() as db:
            db.execute("REPLACE INTO cursors VALUES (?, ?)", (name, position))

    def identity(self) -> str:
        """A random name that this journal keeps for life."""
        self.migrate("identity", [_IDENTITY])
        return str(self.db.execute("SELECT name FROM identity").fetchone()[0])

    def close(self) -> None:
        """Close every thread's connection, once those threads have finished."""
        while self._connections:
            self._connections.pop().close()

    def _version(self, part: str) -> int:
        row = self.db.execute("SELECT version FROM formats WHERE part = ?", (part,)).fetchone()
        return int(row[0]) if row else 0
