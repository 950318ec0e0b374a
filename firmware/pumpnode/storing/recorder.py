"""Give each interval's values their time and the running total, and put them in the spool."""

import json

from pumpnode.storing.record import to_counts, to_json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pumpnode.storing.spool import Spool
    from pumpnode.storing.timekeeper import Timekeeper

_MOST_UNWRITTEN = 7  # what the 2 KB of memory that lasts through a restart can hold


class Recorder:
    """A reading that the flash will not take stays in `unwritten`, until a later `write`."""

    def __init__(self, spool: "Spool", timekeeper: "Timekeeper") -> None:
        self.unwritten: list[dict] = []
        self._spool = spool
        self._timekeeper = timekeeper

    def total_ml(self) -> int:
        return self.unwritten[-1]["total_ml"] if self.unwritten else self._spool.total_ml

    def add(self, values: dict) -> dict:
        """Returns the reading that they make. They must hold `interval_s`."""
        counts = to_counts(values)
        tenths_lph = counts.get("outlet_lph", counts.get("flow_lph", 0))
        added_ml = (tenths_lph * counts.get("interval_s", 0) + 18) // 36
        reading = dict(values, total_ml=self.total_ml() + added_ml, total_l=None)
        reading["time"] = self._timekeeper.guess()
        reading["approx"] = int(self._timekeeper.now() is None)
        if "level_m" in counts and "head_m" not in counts:
            # The flow then turns on the present lift, which only the host can work out.
            reading["flow_lph"] = reading["calibrated"] = None
        if len(self.unwritten) == _MOST_UNWRITTEN:
            self.unwritten.pop(0)
            self._spool.dropped += 1
        self.unwritten.append(reading)
        return reading

    def write(self) -> None:
        while self.unwritten:
            reading = self.unwritten[0]
            if reading["approx"] and self._timekeeper.now() is not None:
                reading["time"] += self._timekeeper.correction_s
                reading["approx"] = 0
            self._spool.append(reading)
            self.unwritten.pop(0)

    def state(self) -> dict:
        """What the next boot needs in order to go on as if there had been no restart."""
        unwritten = [json.loads("{" + to_json(reading) + "}") for reading in self.unwritten]
        return {"clock": self._timekeeper.state(), "unwritten": unwritten}

    def resume(self, state: dict) -> None:
        self._timekeeper.resume(*state["clock"])
        self.unwritten = state["unwritten"]
