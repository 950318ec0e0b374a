"""Simulated time, kept in a file so that a host in any process can run on it."""

import struct
from dataclasses import dataclass
from pathlib import Path

from spiralwatch.simulate.chip.wire import CLOCK_FORMAT


@dataclass(frozen=True)
class SimulatedClock:
    """Call it for Unix seconds. It stands still while the simulation does."""

    path: Path

    def __call__(self) -> float:
        while True:
            unix_ms, again_ms = struct.unpack(CLOCK_FORMAT, self.path.read_bytes())
            if unix_ms == again_ms:  # or else it was caught being written
                return float(unix_ms / 1000)

    def set(self, unix_ms: int) -> None:
        with open(self.path, "r+b" if self.path.exists() else "wb") as file:
            file.write(struct.pack(CLOCK_FORMAT, unix_ms, unix_ms))
