"""The payloads of `settings`, `update`, `fetch` and `chunk`. protocol.md is the format."""

import base64
import hmac
import json
import re
from collections.abc import Mapping
from typing import Any

from spiralwatch.remote.offers import NAME_DIGITS, Offer

VERSION = 1
CHUNK_BYTES = 1024
MAX_FETCH_BYTES = 256
_NONCE_BYTES = 16


def signed(key: bytes, topic: str, offer: Offer, details: Mapping[str, Any]) -> bytes:
    body = {"v": VERSION, "serial": offer.serial, "flashed": offer.flashed, "id": offer.id}
    rest = b'",' + _json({**body, **details})[1:]
    return b'{"mac":"' + _mac(key, topic.encode() + rest).hex().encode() + rest


def sealed(key: bytes, secrets: Mapping[str, Any]) -> str:
    """Encrypt with HMAC in counter mode, which the board has already. The offer's MAC covers it."""
    text = _json(secrets)
    nonce = _mac(key, b"nonce" + text)[:_NONCE_BYTES]  # never the same for different secrets
    pad = b"".join(_mac(key, b"pad" + nonce + at.to_bytes(2)) for at in range(0, len(text), 32))
    return base64.b64encode(nonce + bytes(a ^ b for a, b in zip(text, pad, strict=False))).decode()


def parse_fetch(payload: bytes) -> tuple[str, int]:
    """The file's name and the offset. Raises ValueError, with the cause."""
    if len(payload) > MAX_FETCH_BYTES:
        raise ValueError(f"{len(payload)} bytes, and the limit is {MAX_FETCH_BYTES}")
    request = json.loads(payload)
    if not isinstance(request, dict) or request.get("v") != VERSION:
        raise ValueError(f"it is not a version {VERSION} request")
    name, at = request.get("file"), request.get("at")
    if not isinstance(name, str) or not re.fullmatch(f"[0-9a-f]{{{NAME_DIGITS}}}", name):
        raise ValueError(f"file must be {NAME_DIGITS} hex digits")
    if type(at) is not int or at < 0:
        raise ValueError("at must be a whole number from 0")
    return name, at


def chunk(name: str, at: int, content: bytes) -> bytes:
    return f"{VERSION} {name} {at}\n".encode() + content[at : at + CHUNK_BYTES]


def _mac(key: bytes, data: bytes) -> bytes:
    return hmac.digest(key, data, "sha256")


def _json(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()
