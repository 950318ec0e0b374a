"""Change a site's files so that a crash, or a second command, never leaves half of one."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

if sys.platform != "win32":
    import fcntl

PRIVATE, PUBLIC = 0o600, 0o644


class NewFile(NamedTuple):
    path: Path
    content: bytes
    mode: int


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make other commands that change this folder wait. Windows cannot lock a folder."""
    if sys.platform == "win32":
        yield
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
        os.fsync(descriptor)  # so that the renames outlive a power cut
    finally:
        os.close(descriptor)


def write_whole(path: Path, content: bytes, mode: int) -> None:
    """Create or replace a file in one step."""
    path = path.resolve()
    make_folder(path.parent)
    try:
        descriptor, draft = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)
    except OSError as error:
        error.filename = str(path)  # and not the draft, which nobody asked for
        raise
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.chmod(draft, mode)
        take_owner(Path(draft), path if path.exists() else path.parent)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        take_owner(folder, folder.parent)


def take_owner(path: Path, like: Path) -> None:
    """Under sudo, keep the site readable by the user whom its services run as."""
    if sys.platform != "win32" and os.geteuid() == 0:
        owner = like.stat()
        os.chown(path, owner.st_uid, owner.st_gid)
