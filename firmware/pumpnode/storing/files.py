"""The board's small files."""

import json
import os

VERSION = 1
_CRASH_FILE = "crash.txt"


def load(path: str, default: dict | None = None) -> dict:
    """One of the board's JSON files. Raises ValueError, naming it, if it cannot be used."""
    try:
        with open(path) as file:
            content: dict = json.load(file)
    except (OSError, ValueError):
        if default is not None:
            return default
        raise ValueError(path + " is missing or damaged")
    if content.pop("v") > VERSION:
        raise ValueError(path + " needs newer firmware")
    return content


def replace(path: str, text: str) -> None:
    """A power cut leaves the old content or the new."""
    with open("new", "w") as file:
        file.write(text)
    os.rename("new", path)


def keep_crash(text: str) -> None:
    """For the next boot to report."""
    try:
        with open(_CRASH_FILE, "w") as file:
            file.write(text)
    except (OSError, MemoryError):
        pass  # the restart matters more


def take_crash() -> str | None:
    try:
        with open(_CRASH_FILE) as file:
            crash = file.read()
        os.remove(_CRASH_FILE)
    except (OSError, ValueError):
        return None
    return crash
