"""What has been seen of a simulated board, over all its boots."""

from dataclasses import dataclass, field
from typing import Any

from pumpmath.reading import VALUES
from spiralwatch.reading import Reading


@dataclass
class Record:
    committed: list[Reading] = field(default_factory=list)  # `time` is the true simulated time
    boots: list[str] = field(default_factory=list)  # why: power_on, reset, watchdog or panic
    stream: str = ""
    free_bytes: int = 0  # of the heap, after a collection
    sent_bytes: int = 0  # over TCP, so with TLS's share but not that of TCP and IP
    radio_on_ms: int = 0
    led_flashes: int = 0
    led_on_ms: int = 0
    dropped_handlers: int = 0
    _writing: Reading | None = None
    asleep_ms: int = 0  # in light sleep
    supply_on_ms: int = 0  # of the transducers, where it is switched
    module_on_ms: int = 0  # a radio module's time awake
    module_sent_ms: int = 0  # and its time on the air
    failed: list[str] = field(default_factory=list)  # calls that were made to fail, once a boot

    def note(self, kind: str, *details: Any) -> None:
        if kind == "counts":
            counts, self.free_bytes = details
            for name, count in counts.items():
                setattr(self, name, getattr(self, name) + count)
        elif kind == "failed":
            self.failed += details
        elif kind == "writing":
            self._writing = _reading(*details)
        elif kind == "spool":  # after a write, and at boot, which settles one that was cut short
            self.stream, next_seq = details
            if self._writing and self._writing.seq < next_seq:
                self.committed.append(self._writing)
            self._writing = None


def _reading(seq: int, unix_ms: int, values: dict[str, Any]) -> Reading:
    values |= {"total_l": values["total_ml"] // 1000, "approx": None}
    kept = {}
    for name, decimals, _, _ in VALUES:
        if (value := values.get(name)) is not None:
            kept[name] = round(value * 10**decimals) / 10**decimals if decimals else value
    return Reading(seq, round(unix_ms / 1000), **kept)
