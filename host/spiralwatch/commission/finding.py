"""The outcome of one of check's tests."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    part: str
    state: Literal["ok", "warning", "failed", "skipped"]
    seen: str
    advice: str | None = None  # the likely fault, and what to do
