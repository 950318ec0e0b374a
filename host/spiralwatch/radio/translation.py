"""Turn one session's parcels into the `readings` and `status` messages of protocol.md."""

import json
from typing import Any, NamedTuple

from pumpmath.radio.parcels import RUNS, SUMMARY, SUMMARY_UNITS, Reader, Series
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
        self._shown_seq = 0

    def translate(self, parcel: bytes, heard: dict[str, Any]) -> Translated:
        """`heard` is what the host adds to the status. Raises ValueError, with the cause."""
        reader = Reader(parcel)
        (counts,) = reader.run(self._summary)
        parts = zip(SUMMARY, counts, SUMMARY_UNITS, strict=True)
        summary: dict[str, Any] = {name: count and count * unit for name, count, unit in parts}
        runs = {run: [_values(row) for row in reader.run(self._series[run])] for run in RUNS}
        self.report |= json.loads(reader.rest() or b"{}")
        latest = None
        for values in runs["shown"] + runs["fresh"]:
            if values["seq"] >= self._shown_seq:  # fresh ones may be catching up with one shown
                latest, self._shown_seq = values, values["seq"]

        stream, oldest = self.report["stream"], summary.pop("oldest")
        rows = runs["old"] + runs["fresh"]
        fields = [name for name in FIELDS if any(name in values for values in rows)]
        readings = {"v": 1, "stream": stream, "oldest": oldest, "fields": fields}
        readings["rows"] = [[values.get(name) for name in fields] for values in rows]
        summary["backlog"] = max(0, summary["backlog"] - len(rows))
        status = self.report | heard | summary | {"latest": latest}
        if summary["reposition_s"]:  # even a board in low power then keeps sending
            status["state"] = "online"
        payloads = {"readings": json.dumps(readings), "status": json.dumps(status)}
        return Translated(stream, oldest, {key: text.encode() for key, text in payloads.items()})


def _values(row: list[int | None]) -> dict[str, Any]:
    return {
        name: count / 10 ** _DECIMALS[name] if _DECIMALS.get(name) else count
        for name, count in zip(FIELDS, row, strict=False)
        if count is not None
    }
