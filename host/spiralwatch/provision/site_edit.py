"""Change values in a site file, keeping its comments and its order."""

import stat
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Table

from spiralwatch.config import Site, load_site, parse_site
from spiralwatch.config.load import read_site_text
from spiralwatch.provision.site_folder import PUBLIC, NewFile, locked, write_whole


def set_pump_values(path: Path, pump_id: str, values: Mapping[str, Any]) -> Site:
    """Set a pump's settings, or remove those given as None, and return the site as it then is.

    The file is replaced in one step, and is left alone if the result would not load.
    """
    folder = path.resolve().parent
    load_site(path)  # a missing file is named here, and not by the lock on its folder
    with locked(folder):
        pump = load_site(path).pump(pump_id)
        text = with_values(read_site_text(path), ("pumps", pump.id), values)
        site = parse_site(tomllib.loads(text), folder)
        write_whole(*as_file(path, text))
    return site


def with_values(text: str, section: Sequence[str], values: Mapping[str, Any]) -> str:
    """The text with these values in a section that it already has. () is the top of the file."""
    document = tomlkit.parse(text if text.endswith("\n") else text + "\n")
    table = find_section(document, section)
    for name, value in values.items():
        key = spelled(table, name)
        if value is None:
            table.pop(key, None)
        elif key in table or not isinstance(table, Table):
            table[key] = value
        else:
            _add_after_last_key(table, key, value)
    return document.as_string()


def find_section(document: Mapping[str, Any], section: Sequence[str]) -> Any:
    """The table, or None. A section's name may be in any letter case, but a pump's id may not."""
    table: Any = document
    for depth, name in enumerate(section):
        table = table.get(name if depth else spelled(table, name))
        if table is None:
            break
    return table


def spelled(table: Mapping[str, Any], name: str) -> str:
    """The key as this table spells it."""
    return next((key for key in table if key.lower() == name.lower()), name)


def as_file(path: Path, text: str) -> NewFile:
    """A site file in UTF-8, with the line endings and permissions that it had."""
    mode = PUBLIC
    if path.exists():
        mode = stat.S_IMODE(path.stat().st_mode)
        if b"\r\n" in path.read_bytes().replace(b"\0", b""):
            text = text.replace("\n", "\r\n")
    return NewFile(path, text.encode(), mode)


def _add_after_last_key(table: Table, key: str, value: Any) -> None:
    """Comments that end a table often introduce the next one, so they stay at its end."""
    body = table.value.body
    end = max((index + 1 for index, (name, _) in enumerate(body) if name), default=0)
    comments = body[end:]
    del body[end:]
    table[key] = value
    body.extend(comments)
