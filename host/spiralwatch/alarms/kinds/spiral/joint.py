"""The head at the joint against the band that a sound pump would keep to."""

import math
from collections.abc import Container, Mapping
from typing import Any

from pumpmath.spiral import joint_head_m
from spiralwatch.alarms.holds import ABSENT, DAY_S, EASING, HOUR_S, MINUTE_S, PRESENT, Fault, Signs
from spiralwatch.alarms.kinds.spiral.baseline import Baseline, Witness
from spiralwatch.alarms.kinds.spiral.river import Mark
from spiralwatch.alarms.kinds.spiral.transducer import Transducer
from spiralwatch.alarms.learning import LEARNED_HOURS
from spiralwatch.config.pump import Pump
from spiralwatch.config.spiral import Spiral
from spiralwatch.reading import Reading

_LEAST_MARGIN_M = 0.2  # about what a cheap transducer is good for
_NOISE_MARGINS = 3  # nor is a margin less than so many times the scatter of the hours
_HEAD_LAG_S = 15 * MINUTE_S  # the longest that a hose takes to answer a new speed
# Gusts keep the band a little wide all the time. This share of the margin is taken to cover that,
# or the two would add up and hide a leak on a low lift.
_DOUBT_IN_MARGIN = 0.4
_QUIET = 0.5  # of the margin for a leak: a head this near the band needs no closer look
_SETTLED_S = 30 * MINUTE_S

# An active alarm's head, in margins: back within the first it may clear, within the second it is
# well clear, and a step toward the band as large as the third is a repair.
_CLEAR, _WELL_CLEAR, _REPAIR = 0.5, 0.2, 0.7
# Past this, excess head may end as the river changes: it can also come from mending a slow leak.
_KINK_HOURS = 72

# As shares of the head that `lift_m` should give:
_BURST, _BURST_MENDED = 0.15, 0.25  # a hose this empty needs no baseline to judge
_SUSPECT = 0.97  # a first head under this was perhaps a leaking pump's
_OTHER_LIFT = 0.7  # but one that stays under this for a day only shows that `lift_m` is wrong
_MENDED = 1.2  # the most that such a pump shows once mended, with its friction
_SUSPECT_HOURS = 30 * DAY_S // HOUR_S  # after which the river may have changed the lift too much


class Joint:
    def __init__(self, pump: Pump, state: Mapping[str, Any]) -> None:
        self._limits: Spiral = pump.model
        self._lift_head_m = joint_head_m(pump.lift_m)
        self._zero_m = pump.board.pressure_zero_m
        self._transducer = Transducer(pump, state)
        self.baseline = Baseline(self._limits.low_rpm, state.get("baseline", {}))
        self._first_m: float | None = state.get("first_m")  # the head of the baseline's first hour
        self._lagging_rpm: float | None = state.get("lagging_rpm")
        self._risen_s: float = state.get("risen_s", 0)
        # A new zero reaches the board some time after the host, and only the readings tell when.
        self._shift_m: float = state.get("shift_m", 0.0)
        self._shift_m += state.get("zero_m", self._zero_m) - self._zero_m
        self._shifted_s: float = state.get("shifted_s", 0)
        if self._shift_m and not self.baseline.usable:
            self._shift_m = 0.0
            self._start_over()
        self._set_margins()

    def state(self) -> dict[str, Any]:
        return self._transducer.state() | {
            "baseline": self.baseline.state(),
            "first_m": self._first_m,
            "lagging_rpm": self._lagging_rpm,
            "risen_s": self._risen_s,
            "zero_m": self._zero_m,
            "shift_m": self._shift_m,
            "shifted_s": self._shifted_s,
        }

    @property
    def fitted(self) -> bool:
        """Whether the pump has a pressure sensor."""
        return self._transducer.fitted

    @property
    def usual_m(self) -> float | None:
        """The head over the last healthy hour."""
        return self._transducer.usual_m

    def believe(
        self, reading: Reading, turning: bool, active: Container[Fault], signs: Signs
    ) -> tuple[float | None, float | None]:
        """The head and its swing, or None if the sensor is out or shows no pulses as it should."""
        return self._transducer.believe(reading, turning, active, signs)

    def shows_pumping(self, head_m: float, swing_m: float | None, active: Container[Fault]) -> bool:
        return self._transducer.shows_pumping(head_m, swing_m, active)

    def expected_m(self, rpm: float) -> float:
        """The best guess at a sound pump's head, at this speed and the latest hour's lift."""
        baseline = self.baseline
        squares = rpm * rpm - baseline.latest.rpm**2 if baseline.latest else 0.0
        return baseline.sound_m + baseline.response.friction * squares

    def band_m(self, rpm: float) -> tuple[float, float]:
        """The least and most that `expected_m` can be, given the doubt in the friction."""
        baseline = self.baseline
        usual_rpm = baseline.latest.rpm if baseline.latest else rpm
        least_m, most_m = baseline.response.by_speed_m(usual_rpm, rpm)
        return baseline.sound_m + least_m, baseline.sound_m + most_m

    def judge(
        self,
        head_m: float,
        rpm: float,
        seconds: int,
        leaking: bool,
        blocked: bool,
        now: Mark | None = None,
    ) -> tuple[float, float]:
        """The signs of a leak and of excess head. With no `now`, the river has not changed."""
        lagging_rpm = self._lagging_rpm or rpm
        self._lagging_rpm = lagging_rpm + (rpm - lagging_rpm) * seconds / (_HEAD_LAG_S + seconds)
        if self._shift_m:
            head_m = self._by_old_zero(head_m, rpm, seconds)
        baseline = self.baseline
        if (latest := baseline.latest) is None or not self.has_baseline:
            burst = head_m < (_BURST_MENDED if leaking else _BURST) * self._lift_head_m
            return PRESENT if burst else ABSENT, ABSENT
        standing = leaking or blocked
        if self._quiet_least_m < head_m < self._quiet_most_m and not (standing or self._risen_s):
            return ABSENT, ABSENT
        now = now or latest.at(rpm)
        # The head is somewhere between that of the speed now and that of the speed just past.
        slower, faster = sorted((rpm, self._lagging_rpm))
        less_m = baseline.since_latest_m(now._replace(rpm=slower))[0]
        more_m = baseline.since_latest_m(now._replace(rpm=faster))[1]
        by_speed_m = self.expected_m(rpm) - baseline.sound_m
        low_doubt_m, high_doubt_m = baseline.doubts_m
        under_m = latest.least_m + less_m - head_m
        under_m += _covered(low_doubt_m + by_speed_m - less_m, self.leak_m, leaking)
        over_m = head_m - latest.most_m - more_m
        over_m += _covered(high_doubt_m + more_m - by_speed_m, self.excess_m, False)
        if not blocked:
            # A kink is sudden. What the head gained by the hour is more likely the river's doing.
            over_m -= min(max(0.0, baseline.seen_m - latest.most_m), self.excess_m)
        if self._mended_m > head_m:
            self._notice_repair(over_m > self.leak_m, seconds)
            over_m = min(over_m, 0.0)
        if leaking:
            under_m = max(under_m, self._still_under_m(head_m - more_m))
        if blocked:
            over_m = max(over_m, self._still_over_m(head_m - less_m, latest))
        under, over = under_m / self.leak_m, over_m / self.excess_m
        if standing or baseline.faulty_hours:
            # A repair may overshoot a band that has had no sound hour to follow the river by.
            under, over = under - (not leaking), over - (not blocked)
        return _sign(under, leaking), _sign(over, blocked)

    def is_high(self, head_m: float, now: Mark | None = None) -> bool:
        """Whether the head is high enough to be what slows the wheel."""
        if (latest := self.baseline.latest) is None or not self.has_baseline:
            return False
        now = now or latest.at(latest.rpm)
        more_m = self.baseline.since_latest_m(now._replace(rpm=max(now.rpm, latest.rpm)))[1]
        return head_m > max(latest.most_m + more_m + _CLEAR * self.excess_m, self._mended_m)

    def learn(self, head_m: float, swing_m: float | None, rpm: float, seconds: int) -> None:
        """Take in a healthy reading."""
        self._transducer.learn(head_m, swing_m, seconds)

    def review(self, mark: Mark, faulty: bool) -> None:
        """Bring the band up to the latest hour."""
        if mark.head_m is None or self._shift_m or (faulty and self.baseline.latest is None):
            return
        if self._first_m is None:
            self._first_m = mark.head_m
        self.baseline.review(mark, mark.head_m, faulty)
        self._set_margins()

    def fall_m(self, before: Mark, after: Mark) -> tuple[float, float] | None:
        """The least and the most head that a rising river took between two marks, if known."""
        if before.head_m is None and (latest := self.baseline.latest):
            before = latest.at(latest.rpm)._replace(head_m=self.baseline.seen_m)
        if before.head_m is None or after.head_m is None:
            return None
        less_m, more_m = self.baseline.response.by_speed_m(before.rpm, after.rpm)
        return before.head_m + less_m - after.head_m, before.head_m + more_m - after.head_m

    def _still_under_m(self, least_head_m: float) -> float:
        """The river alone must not end a leak: the head has to step up, or to be beyond doubt."""
        stepped_up = least_head_m - self.baseline.seen_m > _REPAIR * self.leak_m
        return -math.inf if stepped_up else self.baseline.tight_m - least_head_m

    def _still_over_m(self, most_head_m: float, latest: Witness) -> float:
        """The same for a kink, for as long as it may be one."""
        stepped_down = self.baseline.seen_m - most_head_m > _REPAIR * self.excess_m
        over = stepped_down or self.baseline.faulty_hours >= _KINK_HOURS
        return -math.inf if over else most_head_m - latest.least_m

    def _set_margins(self) -> None:
        baseline, limits = self.baseline, self._limits
        self.has_baseline = baseline.usable
        least_m = max(_LEAST_MARGIN_M, _NOISE_MARGINS * baseline.noise_m)
        self.leak_m = max(limits.leak_percent / 100 * baseline.sound_m, least_m)
        self.excess_m = max(limits.excess_percent / 100 * baseline.sound_m, 2 * least_m)
        quiet_m, latest = _QUIET * self.leak_m, baseline.latest
        self._quiet_least_m = latest.least_m - quiet_m if latest else 0.0
        self._quiet_most_m = latest.most_m + quiet_m if latest else 0.0
        share = (self._first_m or 0.0) / max(self._lift_head_m, _LEAST_MARGIN_M)
        least_share = _OTHER_LIFT if baseline.hours >= LEARNED_HOURS else 0.0
        suspect = least_share < share < _SUSPECT and baseline.hours < _SUSPECT_HOURS
        self._mended_m = _MENDED * self._lift_head_m if suspect else 0.0

    def _notice_repair(self, risen: bool, seconds: int) -> None:
        self._risen_s = max(0, self._risen_s + (seconds if risen else -seconds))
        if self._risen_s >= _SETTLED_S:
            self._start_over()

    def _start_over(self) -> None:
        self.baseline, self._first_m, self._risen_s = Baseline(self._limits.low_rpm, {}), None, 0
        self._set_margins()

    def _by_old_zero(self, head_m: float, rpm: float, seconds: int) -> float:
        """The head as the baseline's own zero would give it, until the baseline is shifted."""
        off_m = head_m - self.expected_m(rpm)
        if abs(off_m - self._shift_m) >= abs(off_m):
            self._shifted_s = max(0, self._shifted_s - seconds)
            return head_m
        self._shifted_s += seconds
        if self._shifted_s >= _SETTLED_S:
            self.baseline.shift(self._shift_m)
            self._first_m = self._first_m and self._first_m + self._shift_m
            self._shift_m = self._shifted_s = 0
            self._set_margins()
        return head_m - self._shift_m


def _covered(doubt_m: float, margin_m: float, active: bool) -> float:
    """The part of a doubt that the margin has room for; all the room, once an alarm stands."""
    room_m = _DOUBT_IN_MARGIN * margin_m
    return room_m if active else min(max(0.0, doubt_m), room_m)


def _sign(margins: float, active: bool) -> float:
    """The sign of a value that is so many margins off its band."""
    if margins > (_CLEAR if active else 1):
        return PRESENT
    return EASING if active and margins > _WELL_CLEAR else ABSENT
