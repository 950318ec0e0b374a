"""Which readings of a pump that is running steadily need the full rules.

Most readings are much like the one before, and every hold is longer than five minutes. So while
nothing has been amiss, a reading that is close to the last one judged is passed over, and one in
five minutes stands for them all. Any other is judged at once. That halves the rules' cost, and a
stuck sensor is named up to ten minutes later for it.
"""

from dataclasses import dataclass

from spiralwatch.alarms.holds import HOUR_S, MINUTE_S
from spiralwatch.reading import Reading

_EVERY_S = 5 * MINUTE_S
_ALERT_S = HOUR_S  # after any sign: a value at its limit crosses it only now and then
# What is close, as shares of a value: more than most gusts, and less than a sudden fault.
_RPM, _CURRENT, _HEAD, _SWING = 0.12, 0.15, 0.08, 0.5
_LEVEL_M = 0.1


@dataclass
class Calm:
    alert_s: int = _ALERT_S  # for how much longer every reading is judged
    passed_s: int = 0  # of readings that were passed over
    # Of the last reading judged, with 0 for what it lacked:
    rpm: float = 0.0
    current_ms: float = 0.0
    head_m: float = 0.0
    swing_m: float = 0.0
    level_m: float = 0.0
    repeated: bool = False  # it had a value of the one before, as a stuck sensor's would

    def weigh(self, reading: Reading, seconds: int) -> int:
        """The seconds that a reading is to be judged for, or 0 to pass it over."""
        rpm, current_ms = reading.rpm or 0.0, reading.current_ms or 0.0
        head_m, level_m = reading.head_m or 0.0, reading.level_m or 0.0
        swing_m = (reading.head_max_m or 0.0) - (reading.head_min_m or 0.0)
        if self.alert_s:
            self.alert_s = max(0, self.alert_s - seconds)
        elif (
            not self.repeated
            and reading.outlet_lph is None  # a meter's every pulse counts
            and abs(rpm - self.rpm) <= _RPM * rpm
            and abs(current_ms - self.current_ms) <= _CURRENT * current_ms
            and abs(head_m - self.head_m) <= _HEAD * head_m
            and abs(swing_m - self.swing_m) <= _SWING * swing_m
            and abs(level_m - self.level_m) <= _LEVEL_M
        ):
            self.passed_s += seconds
            if self.passed_s + seconds <= _EVERY_S:
                return 0
            seconds, self.passed_s = self.passed_s, 0
        self.repeated = (
            rpm == self.rpm or 0 < current_ms == self.current_ms or 0 < head_m == self.head_m
        )
        self.rpm, self.current_ms, self.head_m = rpm, current_ms, head_m
        self.swing_m, self.level_m = swing_m, level_m
        return seconds

    def alert(self) -> None:
        self.alert_s, self.passed_s = _ALERT_S, 0
