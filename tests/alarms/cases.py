"""Faults to put on simulated pumps, and the one alarm that each must raise."""

from dataclasses import dataclass, field, replace

from spiralwatch.alarms.monitor import Monitor
from spiralwatch.simulate import minutes
from spiralwatch.simulate.minutes import MISSING, STUCK, Episode

MINUTE, HOUR, DAY = 60, 3600, 86_400
START = 1_780_272_000
METER, PRESSURE = {"current_meter": True}, {"transducer": "0.5-4.5V"}


@dataclass(frozen=True)
class Case:
    fault: str
    size: float | str
    alarm: str
    within_s: int  # of the fault's reaching its size, and three readings more
    ramp_s: int = 0
    needs: dict = field(default_factory=dict)


CASES = {
    "river drops over 12 h": Case(
        "current", 0.52, "low_rpm/slow_current", 30 * MINUTE, 12 * HOUR, METER
    ),
    "river drops over 12 h, no meter": Case(
        "current", 0.52, "low_rpm/unknown", 30 * MINUTE, 12 * HOUR, {"current_meter": False}
    ),
    "flood over 2 h": Case("current", 2.0, "high_rpm", 15 * MINUTE, 2 * HOUR),
    "debris halves the speed": Case("debris", 0.5, "low_rpm/obstruction", 30 * MINUTE, 0, METER),
    "jam": Case("debris", 0, "low_rpm/obstruction", 10 * MINUTE),
    "leak of 20 %": Case("leak", 0.8, "joint_leak", HOUR, 0, PRESSURE),
    "leak of 20 % over 4 days": Case("leak", 0.8, "joint_leak", HOUR, 4 * DAY, PRESSURE),
    "weep of 20 %, outlet meter": Case(
        "weep", 0.8, "joint_leak", 2 * HOUR, 0, {"outlet_meter": True}
    ),
    "blocked hose": Case("blocked_pipe", 1.75, "excess_head", 15 * MINUTE, 0, PRESSURE),
    "head up 35 %": Case("blocked_pipe", 1.35, "excess_head", HOUR, 0, PRESSURE),
    "wheel sensor reads 0": Case("rpm", 0, "sensor_fault/wheel", HOUR, 0, PRESSURE),
    "wheel sensor stuck": Case("rpm", STUCK, "sensor_fault/wheel", HOUR),
    "wheel sensor counts double": Case("rpm", 2, "sensor_fault/wheel", HOUR, 0, METER),
    "meter fouled": Case("current_ms", 0, "sensor_fault/current_meter", HOUR, 0, METER),
    "meter reads half": Case("current_ms", 0.5, "sensor_fault/current_meter", HOUR, 0, METER),
    "meter stuck": Case("current_ms", STUCK, "sensor_fault/current_meter", HOUR, 0, METER),
    "transducer missing": Case("head_m", MISSING, "sensor_fault/pressure", HOUR, 0, PRESSURE),
    "transducer stuck": Case("head_m", STUCK, "sensor_fault/pressure", HOUR, 0, PRESSURE),
    "transducer reads 0": Case("head_m", 0, "sensor_fault/pressure", HOUR, 0, PRESSURE),
    "battery low": Case("battery", 0.88, "low_battery", HOUR, 0, {"battery": True}),
}


@dataclass(frozen=True)
class Trial:
    """A case on a varied pump: over a day healthy, the fault for 12 hours, then 6 hours mended."""

    case: Case
    pump: object
    episode: Episode
    readings: list

    @classmethod
    def of(cls, case, seed, **settings):
        pump, conditions = minutes.varied(seed, **(case.needs | settings))
        begins = START + 30 * HOUR + seed % 24 * HOUR
        ends = begins + case.ramp_s + 12 * HOUR
        episode = Episode(case.fault, case.size, begins, ends, case.ramp_s)
        rows = minutes.readings(pump, START, ends + 6 * HOUR, conditions, [episode], seed)
        return cls(case, pump, episode, list(rows))

    @property
    def deadline(self):
        """Time without readings does not count."""
        interval_s = self.pump.board.interval_s
        grown = self.episode.start + self.case.ramp_s
        times = [reading.time for reading in self.readings if reading.time > grown]
        return times[self.case.within_s // interval_s + 2]

    def right_alarm(self, alarms):
        start, deadline = self.episode.start, self.deadline
        named = (alarm for alarm in alarms if name(alarm) == self.case.alarm)
        return next((alarm for alarm in named if start <= alarm.raised <= deadline), None)


def name(alarm):
    return f"{alarm.kind}/{alarm.cause}" if alarm.cause else alarm.kind


def alarms_of(monitor, readings):
    """Each alarm raised, oldest first."""
    return [alarm for row in readings for alarm in monitor.feed(row) if alarm.cleared is None]


def simulated(pump, hours, *episodes, seed=1, **conditions):
    """Readings from START, with episodes as (fault, size, start h[, end h[, ramp h]])."""
    timed = [
        Episode(fault, size, *(START + h * HOUR for h in at[:2]), *(h * HOUR for h in at[2:]))
        for fault, size, *at in episodes
    ]
    place = replace(minutes.Conditions(), **conditions)
    return list(minutes.readings(pump, START, START + int(hours * HOUR), place, timed, seed))


def raised(pump, readings):
    return [name(alarm) for alarm in alarms_of(Monitor(pump), readings)]
