"""Add secrets to a file of NAME=value lines, changing none that it has."""

import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

from spiralwatch.config.secrets import SECRETS_FILE, load_secrets
from spiralwatch.errors import UserError
from spiralwatch.provision.site_folder import PRIVATE, NewFile
from spiralwatch.tables.textfile import open_text

WIFI_PASSWORD = "SPIRALWATCH_WIFI_PASSWORD"
WEB_PASSWORD = "SPIRALWATCH_WEB_PASSWORD"
MQTT_PASSWORD = "SPIRALWATCH_MQTT_PASSWORD"
NOTIFY_URL = "SPIRALWATCH_NOTIFY_URL"
INFLUX_TOKEN = "SPIRALWATCH_INFLUX_TOKEN"
HOME_ASSISTANT_PASSWORD = "SPIRALWATCH_HOME_ASSISTANT_PASSWORD"

_HEADER = "# This site's secrets. Keep the file private, and keep a copy of it.\n"


def new_password() -> str:
    """80 random bits, in letters that are easy to read out and to type on a phone."""
    letters = "abcdefghijkmnpqrstuvwxyz23456789"
    return "-".join("".join(secrets.choice(letters) for _ in range(4)) for _ in range(4))


def pump_password_name(pump_id: str, site_text: str) -> str:
    """A name that the site does not use yet: "a-b" and "A_B" are different pumps."""
    name = f"SPIRALWATCH_PUMP_{pump_id.upper().replace('-', '_')}"
    while f"${{{name}}}" in site_text:
        name += "_"
    return name


class SecretStore:
    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / SECRETS_FILE
        self.values = load_secrets(folder)
        self._text = _HEADER
        if self._path.exists():
            with open_text(self._path) as file:
                self._text = file.read().removesuffix("\n") + "\n"
        self._added = ""
        self._stand_ins: dict[str, str] = {}

    def keep(self, name: str, value: str | None = None) -> str:
        """Make sure that the file holds a secret, and return how the site file refers to it.

        One that is already in the file or the environment wins. With no value, one is made up.
        """
        if name not in self.values:
            self.values[name] = new_password() if value is None else value
            self._stand_ins[name] = self.values[name] if value is None else "typed"
        value = self.values[name]
        if not value.isprintable():
            raise UserError(f"{name} must be one line of plain text.")
        if not re.search(rf"^\s*(export )?{name}\s*=", self._text + self._added, re.MULTILINE):
            self._added += f"{name}='{value}'\n"
        return f"${{{name}}}"

    def fill_unsaved(self, site_text: str) -> str:
        """A text that loads before the file is saved. A typed secret is not fit for TOML as it
        is, and gets a stand-in."""
        for name, stand_in in self._stand_ins.items():
            site_text = site_text.replace(f"${{{name}}}", stand_in)
        return site_text

    def files(self) -> Iterator[NewFile]:
        exposed = os.name == "posix" and self._path.exists() and self._path.stat().st_mode & 0o077
        if self._added or exposed:
            yield NewFile(self._path, (self._text + self._added).encode(), PRIVATE)
