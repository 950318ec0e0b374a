"""Whole years of a simulated pump on a river record, and how its alarms score against the truth."""

import bisect
import random
import statistics
from collections import Counter
from dataclasses import dataclass, replace

from spiralwatch.simulate import minutes
from spiralwatch.simulate.minutes import Episode
from spiralwatch.simulate.seasons import Gauge, Mooring
from tests.alarms.cases import DAY, HOUR, Case, name

SENSORS = {
    "level and current": {"level_sensor": True, "current_meter": True},
    "current": {"level_sensor": False, "current_meter": True},
    "rpm alone": {"level_sensor": False, "current_meter": False},
}
FAULTS = {
    "sudden leak": Case("leak", 0.8, "joint_leak", 3 * HOUR),
    "kink": Case("blocked_pipe", 1.4, "excess_head", HOUR),
    "growing leak": Case("leak", 0.65, "joint_leak", 0, 7 * DAY),  # 20 % on its fourth day
    "debris": Case("debris", 0.5, "low_rpm/obstruction", HOUR),
}
NEVER_ON_A_SOUND_PUMP = ("joint_leak", "excess_head", "low_rpm/obstruction", "sensor_fault/")
BETWEEN_FAULTS_S = 15 * DAY
REPAIRED_AFTER_S = 12 * HOUR  # from the deadline
WARNING_S = (DAY, 7 * DAY)  # ahead of a stall
MOVE_FOUND_WITHIN_S = 2 * HOUR
FLASHY_SHARE = 0.25  # of the rivers


@dataclass(frozen=True)
class Year:
    """One seeded pump on a stretch of a record. Its owner acts the same whatever its faults."""

    gauge: Gauge
    start: int
    seed: int
    sensors: str
    interval_s: int
    days: int = 365

    def run(self, episodes=()):
        """The pump, its readings and its mooring, which knows the true moves and stalls."""
        draw, sensors = random.Random(self.seed), SENSORS[self.sensors]
        gauge = self.gauge.flashy() if draw.random() < FLASHY_SHARE else self.gauge
        over_usual_m = gauge.at(self.start)[0] - statistics.median(gauge.levels_m)
        pump, place = minutes.varied(
            self.seed,
            lift_m=round(max(2.0, draw.choice((4.5, 6, 8, 10, 10)) - over_usual_m), 1),
            interval_s=self.interval_s,
            current_meter=sensors["current_meter"],
            transducer="0.5-4.5V",
            outlet_meter=False,
            battery=False,
        )
        place = replace(place, level_sensor=sensors["level_sensor"])
        mooring = Mooring(gauge, pump, self.start, self.seed, place.wheel_gain)
        end = self.start + self.days * DAY
        rows = minutes.readings(pump, self.start, end, place, episodes, self.seed, mooring)
        return pump, list(rows), mooring

    def faults(self, pump, sound):
        """Each fault in turn, as (title, episode), begun while the sound wheel ran normally."""
        draw, limits, titles = random.Random(self.seed), pump.model, list(FAULTS)
        times, planned = [reading.time for reading in sound], []
        begins = self.start + BETWEEN_FAULTS_S // 3
        while begins < times[-1] - BETWEEN_FAULTS_S:
            begins += draw.randrange(DAY)
            around = sound[bisect.bisect(times, begins - HOUR) :][: 2 * HOUR // self.interval_s]
            normal = [limits.recovered_rpm < row.rpm < 0.9 * limits.high_rpm for row in around]
            if sum(normal) > 0.85 * len(around) and around[-1].time < begins + 1.3 * HOUR:
                title = titles[(self.seed + len(planned)) % len(titles)]
                case = FAULTS[title]
                ends = begins + case.ramp_s + case.within_s + REPAIRED_AFTER_S
                planned.append((title, Episode(case.fault, case.size, begins, ends, case.ramp_s)))
                begins += BETWEEN_FAULTS_S
        return planned


def false_alarms(alarms):
    return [a for a in alarms if name(a).startswith(NEVER_ON_A_SOUND_PUMP) and not low_river(a)]


def low_river(alarm):
    return alarm.cause == "low_river"


def score_faults(alarms, planned):
    """How many of each fault there were, and how many were named in time."""
    counts = Counter()
    for title, episode in planned:
        case = FAULTS[title]
        deadline = episode.start + case.ramp_s + case.within_s
        named = [alarm for alarm in alarms if name(alarm) == case.alarm]
        counts[title] += 1
        counts[title, "found"] += any(episode.start <= a.raised <= deadline for a in named)
    return counts


def score_forecast(alarms, stalls):
    warnings = [alarm.raised for alarm in alarms if alarm.kind == "reposition_soon"]
    least_s, most_s = WARNING_S
    return Counter(
        stalls=len(stalls),
        warned=sum(any(least_s <= stall - at <= most_s for at in warnings) for stall in stalls),
        warnings=len(warnings),
        followed=sum(any(0 <= stall - at <= most_s for stall in stalls) for at in warnings),
    )
