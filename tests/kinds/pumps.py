"""Seeded, varied rams and pond pumps, and a way to live through a story with one."""

import json
import random

from spiralwatch.alarms.monitor import Monitor
from spiralwatch.config import reference_pump
from spiralwatch.simulate import sampling
from spiralwatch.simulate.kinds import EXAMPLES, model_of
from tests.sender import START

RAM, POND = EXAMPLES["ram"], EXAMPLES["centrifugal"]
SUCTION = {"suction_transducer": "0.5-4.5V", "npsh_required_m": 4.5}
CONTACT = {"motor_sense": "contact"}


class Life:
    """The monitor is restarted from its stored state before each stretch."""

    def __init__(self, settings, seed=0, **habits):
        self.pump = reference_pump(**settings)
        self.model = model_of(self.pump, seed)
        assert habits.keys() <= vars(self.model).keys()
        vars(self.model).update(habits)
        self.monitor = Monitor(self.pump)
        self.now = START
        self.alarms = []

    def live(self, minutes, *faults, shown=lambda reading: reading):
        """Returns the names of the alarms raised meanwhile. `shown` may spoil the readings."""
        self.monitor = Monitor(self.pump, json.loads(json.dumps(self.monitor.state())))
        self.model.clear()
        for fault in faults:
            self.model.inject(fault)
        start, self.now = self.now, self.now + 60 * minutes
        readings = sampling.readings(self.pump, self.model, start, self.now)
        changed = [alarm for each in readings for alarm in self.monitor.feed(shown(each))]
        raised = list({id(alarm): alarm for alarm in changed if alarm.raised > start}.values())
        self.alarms += raised
        return names(raised)

    @property
    def active(self):
        return names(self.monitor.active)


def names(alarms):
    return ["/".join(filter(None, (alarm.kind, alarm.cause))) for alarm in alarms]


def varied_ram(seed, **settings):
    draw = random.Random(seed)
    fall_m = draw.uniform(1.5, 9)
    lift_m = fall_m * draw.uniform(2, 8)
    site = {
        "fall_m": fall_m,
        "lift_m": lift_m,
        "drive_flow_lpm": draw.uniform(7, 120),
        "pressure_range_m": 70.3 if lift_m < 35 else 140.6,
        "outlet_meter": draw.random() < 0.3,
    }
    habits = {
        "beats_per_min": draw.uniform(50, 82),
        "drift": draw.uniform(0.005, 0.025),
        "friction": draw.uniform(0.02, 0.25),
        "swing": draw.uniform(0.015, 0.08),
        "filling_s": draw.uniform(60, 1800),
        "draining_s": 3600 * draw.uniform(0.5, 20),
    }
    return Life(RAM | site | settings, seed, **habits)


def varied_pond(seed, **settings):
    draw = random.Random(seed)
    best_m3h, best_m = draw.uniform(3, 60), draw.uniform(10, 40)
    site = {
        "curve_flow_m3h": best_m3h,
        "curve_head_m": best_m,
        "lift_m": best_m * draw.uniform(0.4, 0.85),
        "suction_lift_m": draw.uniform(-1, 2.5),
        "pressure_range_m": 70.3,
        "water_temperature_c": draw.uniform(10, 32),
        "altitude_m": draw.uniform(0, 900),
        "outlet_meter": draw.random() < 0.3,
    }
    habits = {
        "duty": draw.uniform(0.7, 0.88),
        "suction_share": draw.uniform(0.02, 0.07),
        "wear": draw.uniform(-0.03, 0.05),
        "tide_m": draw.uniform(0.02, 0.2),
        "holds_column": draw.random() < 0.6,
    }
    return Life(POND | site | settings, seed, **habits)
