"""Mosquitto's password file and access list for a site."""

import base64
import hashlib
import os
from collections.abc import Mapping

BOARD_WRITES = ("readings", "status", "fetch")
BOARD_READS = ("ack", "command", "settings", "update", "chunk")

_ROUNDS = 101  # Mosquitto's own; these passwords are long and random, and not guessed offline


def password_file(passwords: Mapping[str, str]) -> str:
    """What mosquitto_passwd would write for these users, without needing it installed."""
    lines = []
    for user, password in passwords.items():
        salt = os.urandom(12)
        digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ROUNDS)
        salt_text, digest_text = (base64.b64encode(part).decode() for part in (salt, digest))
        lines.append(f"{user}:$7${_ROUNDS}${salt_text}${digest_text}\n")
    return "".join(lines)


def access_list(host_user: str, discovery_prefix: str = "homeassistant") -> str:
    """A board, whose user name is its pump id, may use only its own topics, each one way."""
    lines = [f"pattern write spiralwatch/%u/{topic}" for topic in BOARD_WRITES]
    lines += [f"pattern read spiralwatch/%u/{topic}" for topic in BOARD_READS]
    lines += ["", f"user {host_user}", "topic readwrite spiralwatch/#"]
    lines += [f"topic readwrite {discovery_prefix}/#"]
    return "\n".join(lines) + "\n"
