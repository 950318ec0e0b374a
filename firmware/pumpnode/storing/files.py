"""The board's small files."""

import json
import os

VERSION = 1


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
