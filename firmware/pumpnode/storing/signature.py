"""What shows that a message comes from whoever holds this board's key."""

import hashlib
from binascii import a2b_base64


def mac(link: dict, label: bytes, data: "bytes | memoryview") -> bytes:
    """HMAC-SHA256 under the board's key."""
    key = a2b_base64(link["key"] or "")
    key += bytes(64 - len(key))
    inner = hashlib.sha256(bytes(byte ^ 0x36 for byte in key) + label)
    inner.update(data)
    return hashlib.sha256(bytes(byte ^ 0x5C for byte in key) + inner.digest()).digest()
