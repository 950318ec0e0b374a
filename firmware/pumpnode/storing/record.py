"""A reading as bytes on flash and as JSON text. Integers throughout: floats have 32 bits."""

import json
from binascii import crc32

from pumpmath.reading import VALUES

VERSION = 1
HEADER_LIMIT_BYTES = 1024
_CHECK_BYTES = 2
# The total is stored in millilitres, so that a restart loses no part of a litre.
_STORED = (("time", 0, 0, 2**32 - 2), ("total_ml", 0, 0, 10**18)) + VALUES


def to_counts(values: dict) -> dict[str, int]:
    """Turn each value into a count of its last decimal. Leaves out what is not believable."""
    counts = {}
    for name, decimals, low, high in _STORED:
        value = values.get(name)
        if value is not None and low <= value <= high:
            counts[name] = round(value * 10**decimals)
    return counts


def _number(count: int | None, decimals: int) -> str:
    if count is None:
        return "null"
    if not decimals:
        return str(count)
    whole, part = divmod(abs(count), 10**decimals)
    digits = str(10**decimals + part)[1:].rstrip("0")
    return ("-" if count < 0 else "") + str(whole) + ("." if digits else "") + digits


def to_json(values: dict) -> str:
    """The members of a JSON object for these values, without its braces."""
    counts = to_counts(values)
    return ",".join(
        f'"{name}":{_number(counts[name], decimals)}'
        for name, decimals, _, _ in _STORED
        if name in counts
    )


def _check(seq: int, body: bytes) -> bytes:
    # Seeded by seq, so that a whole record in the wrong place fails too.
    return (crc32(body, seq & 0xFFFFFFFF) & 0xFFFF).to_bytes(_CHECK_BYTES, "big")


class Layout:
    """The columns of one segment's records, each [name, decimals, lowest count, bytes]."""

    def __init__(self, columns: list) -> None:
        self.columns = columns
        self.record_bytes: int = sum(column[3] for column in columns) + _CHECK_BYTES

    def widened(self, counts: dict[str, int]) -> "Layout":
        """This layout if it can hold the counts, or else the next that can."""
        widths = {column[0]: column[3] for column in self.columns}
        columns = []
        for name, decimals, low, _ in _STORED:
            lowest = round(low * 10**decimals)
            width = widths.get(name, 0)
            if name in counts:
                width = max(width, 2 if decimals else 1)
                while (counts[name] - lowest + 1) >> (8 * width):
                    width += 1
            if width:
                columns.append([name, decimals, lowest, width])
        return self if columns == self.columns else Layout(columns)

    def header(self) -> bytes:
        return seal([self.columns])

    def pack(self, seq: int, counts: dict[str, int]) -> bytes:
        body = b"".join(
            (counts[name] - lowest + 1 if name in counts else 0).to_bytes(width, "big")
            for name, _, lowest, width in self.columns
        )
        return body + _check(seq, body)

    def unpack(self, seq: int, data: bytes) -> dict[str, int] | None:
        """A record's counts, or None if it is damaged."""
        if len(data) != self.record_bytes:
            return None
        if data[-_CHECK_BYTES:] != _check(seq, data[:-_CHECK_BYTES]):
            return None
        counts = {}
        at = 0
        for name, _, lowest, width in self.columns:
            stored = int.from_bytes(data[at : at + width], "big")
            if stored:
                counts[name] = stored - 1 + lowest
            at += width
        return counts if "time" in counts and "total_ml" in counts else None

    def fields_json(self) -> str:
        names = ("total_l" if column[0] == "total_ml" else column[0] for column in self.columns)
        return '["seq",' + ",".join(json.dumps(name) for name in names) + "]"

    def row_json(self, seq: int, counts: dict[str, int]) -> str:
        cells = [str(seq)]
        for name, decimals, _, _ in self.columns:
            count = counts[name] // 1000 if name == "total_ml" else counts.get(name)
            cells.append(_number(count, decimals))
        return "[" + ",".join(cells) + "]"


def read_header(line: bytes) -> Layout:
    return Layout(unseal(line)[0])


def seal(items: list) -> bytes:
    """One line of JSON, behind its checksum and the format's version."""
    text = json.dumps([VERSION] + items, separators=(",", ":")).encode()
    return f"{crc32(text):08x}".encode() + text + b"\n"


def unseal(line: bytes) -> list:
    """Raises ValueError for a damaged line, or one of a newer format."""
    text = line[8:-1]
    if not text or line[:8] != f"{crc32(text):08x}".encode():
        raise ValueError("damaged")
    items: list = json.loads(text)
    if items[0] != VERSION:
        raise ValueError("written by a newer firmware")
    return items[1:]
