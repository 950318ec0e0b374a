"""Turn one session's parcels into the `readings` and `status` messages of protocol.md."""

import json
from typing import Any, NamedTuple

from pumpmath.radio.parcels import RUNS, SUMMARY, Reader, Series
from pumpmath.reading import FIELDS, VALUES

_DECIMALS = {name: decimals for name, decimals, _, _ in VALUES}


class Translated(NamedTuple):
    stream: str
    oldest: int
    payloads: dict[str, bytes]  # by topic


class Translator:
    def __init__(self) -> None:
        self.report: dict[str, Any] = {}  # the keys of the status that change seldom
        self._summary = Series(SUMMARY)
        self._series = {run: Series() for run in RUNS}
        self._latest: dict[str, Any] | None = None

    def translate(self, parcel: bytes, heard: dict[str, Any]) -> Translated:
        """`heard` is what the host adds to the status. Raises ValueError, with the cause."""
        reader = Reader(parcel)
        (counts,) = reader.run(self._summary)
        summary: dict[str, Any] = dict(zip(SUMMARY, counts, strict=True))
        runs = {run: [_values(row) for row in reader.run(self._series[run])] for run in RUNS}
        self.report |= json.loads(reader.rest() or b"{}")
        for values in runs["shown"] + runs["fresh"]:
            if not self._latest or values["seq"] >= self._latest["seq"]:
                self._latest = values

        stream, oldest, rows = self.report["stream"], summary["oldest"], runs["old"] + runs["fresh"]
        fields = [name for name in FIELDS if any(name in values for values in rows)]
        readings = {"v": 1, "stream": stream, "oldest": oldest, "fields": fields}
        readings["rows"] = [[values.get(name) for name in fields] for values in rows]
        status = self.report | heard
        status |= {
            "backlog": max(0, summary["backlog"] - len(rows)),
            "uptime_s": summary["uptime_s"],
            "reposition_s": summary["reposition_s"],
            "free_bytes": 1024 * summary["free_kb"],
            "latest": self._latest,
        }
        payloads = {"readings": json.dumps(readings), "status": json.dumps(status)}
        return Translated(stream, oldest, {key: text.encode() for key, text in payloads.items()})


def _values(row: list[int | None]) -> dict[str, Any]:
    return {
        name: count / 10 ** _DECIMALS[name] if _DECIMALS.get(name) else count
        for name, count in zip(FIELDS, row, strict=False)
        if count is not None
    }
