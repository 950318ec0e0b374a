"""Sensors fed edge by edge, through a handler queue that is harsher than the simulated board's."""

import math
import random
import statistics

import pytest

from pumpmath import wheel
from pumpnode.sensors import Sensors
from spiralwatch.config import reference_pump

WHEEL, METER = 25, 26


class Switch:
    level = 1

    def value(self):
        return self.level


class Bench:
    """Handlers are held up by a flash write each minute, by collections, and by `hold_ups`."""

    def __init__(self, seed=0, **settings):
        self.random = random.Random(seed)
        self.now_ms = 0
        self.switches = {}
        self.sensors = Sensors(self, reference_pump(transducer="none", **settings).settings)

    def uptime_ms(self):
        return int(self.now_ms)

    def switch(self, number):
        return self.switches.setdefault(number, Switch())

    def watch(self, pins, every_ms, handler):
        self.every_ms, self.handler = every_ms, handler

    def edges(self, pin, closures, bounce_ms):
        for closes_ms, opens_ms in closures:
            for at_ms, level in ((closes_ms, 0), (opens_ms, 1)):
                count = 2 * self.random.randrange(7)  # enough to overflow the queue
                offsets = sorted(self.random.uniform(0, bounce_ms) for _ in range(count))
                for index, offset_ms in enumerate([0, *offsets]):
                    yield at_ms + offset_ms, pin, (level + index) % 2

    def run(self, minutes, wheel=(), meter=(), hold_ups=()):
        end_ms = 60_000 * minutes
        events = [*self.edges(WHEEL, wheel, 8), *self.edges(METER, meter, 3)]
        events += [(ms, -1, 0) for ms in range(100, end_ms + 20_000, self.every_ms)]
        spells = [(60_000 * n + 1, self.random.uniform(40, 250)) for n in range(minutes)]
        spells += [(ms + self.random.uniform(0, 999), 25) for ms in range(0, end_ms, 3000)]
        events += [(at_ms, -2, length_ms) for at_ms, length_ms in [*spells, *hold_ups]]
        queue, free_ms, readings = [], 0, []
        for at_ms, pin, value in sorted(events):
            while queue and max(free_ms, self.now_ms) + 0.2 < at_ms:  # a handler's own time
                self.now_ms = max(free_ms, self.now_ms) + 0.2
                self.handler(queue.pop(0))
            self.now_ms = at_ms
            if pin == -2:
                free_ms = max(free_ms, at_ms + value)
                continue
            if pin >= 0:
                self.switches[pin].level = value
            elif at_ms % 500 == 0 and at_ms > free_ms and not queue:
                self.sensors.poll(at_ms)
                if at_ms >= 60_000 * (len(readings) + 1):
                    readings.append(self.sensors.take(at_ms))
            if len(queue) < 8:
                queue.append(self.switches.get(pin))
        return readings


def turning(rpm, minutes, marks=(0.3,), arc=0.02, start_ms=0):
    turn_ms = 60_000 / rpm
    return [
        (start_ms + (turn + mark) * turn_ms, start_ms + (turn + mark + arc) * turn_ms)
        for turn in range(int(rpm * minutes))
        for mark in marks
    ]


def flowing(current_ms, minutes):
    rpm = 60 * (current_ms - wheel.METER_OFFSET_MS) / wheel.METER_SLOPE_M
    return turning(rpm, minutes, arc=0.3)


def waves(rng, from_ms, to_ms, period_ms, closed_part):
    closures = []
    while from_ms < to_ms:
        wave_ms = rng.uniform(*period_ms)
        closures.append((from_ms, from_ms + wave_ms * rng.uniform(*closed_part)))
        from_ms += wave_ms
    return closures


def handshakes(rng, minutes):
    return [
        (ms + rng.uniform(0, 60_000), rng.uniform(500, 7000))
        for ms in range(120_000, 60_000 * minutes, 100_000)
    ]


def rpms(readings):
    return [reading.get("rpm") for reading in readings]


MARKS = [(0.3,), (0.1, 0.25), (0.05, 0.15, 0.55, 0.8), (0.0, 0.07, 0.2, 0.3, 0.45, 0.62, 0.7, 0.9)]


@pytest.mark.parametrize("marks", MARKS, ids=len)
@pytest.mark.parametrize("rpm", [2, 3.7, 5.1, 9.3, 15])
def test_rpm_is_within_one_percent_despite_bounce_and_held_up_handlers(rpm, marks):
    bench = Bench(rpm + len(marks), magnets=len(marks))
    held = handshakes(bench.random, 16)
    readings = bench.run(15, turning(rpm, 16, marks), flowing(0.2, 16), held)
    assert 0 not in rpms(readings)
    assert rpms(readings[2:]) == pytest.approx([rpm] * 13, rel=0.01)


@pytest.mark.parametrize("current_ms", [0.2, 0.52, 1.1, 2])
def test_current_is_within_one_percent_despite_bounce_and_held_up_handlers(current_ms):
    bench = Bench(current_ms)
    readings = bench.run(8, turning(15, 9), flowing(current_ms, 9), handshakes(bench.random, 8))
    assert [r["current_ms"] for r in readings] == pytest.approx([current_ms] * 8, rel=0.01)


def test_chatter_long_after_closing_is_not_a_second_pulse():
    passes = turning(2, 9, arc=0.1)  # closed for 3 s
    chatter = [(opens_ms + 60, opens_ms + 90) for _, opens_ms in passes]
    assert rpms(Bench().run(8, passes + chatter))[2:] == pytest.approx([2] * 6, rel=0.01)


def test_hold_ups_in_every_turn_do_not_freeze_the_rate():
    held = [(ms, 400) for ms in range(0, 900_000, 5003)]
    passes = turning(4, 5, arc=0.04) + turning(3, 10, arc=0.04, start_ms=300_000)
    assert rpms(Bench().run(14, passes, hold_ups=held))[-3:] == pytest.approx([3] * 3, rel=0.02)


@pytest.mark.parametrize("marks", MARKS, ids=len)
def test_a_stall_reads_zero_by_the_next_reading(marks):
    passes = turning(5, 3.4, marks)
    readings = Bench(magnets=len(marks)).run(6, passes, flowing(0.5, 3.5))
    assert readings[3]["rpm"] == pytest.approx(0.4 * 5, abs=0.8)
    assert readings[3]["current_ms"] == pytest.approx(0.25, abs=0.015)
    assert [(r["rpm"], r["current_ms"], r["flow_lph"]) for r in readings[4:]] == [(0, 0, 0)] * 2


def test_a_wheel_that_stops_on_the_magnet_reads_zero_and_then_recovers():
    passes = [*turning(5, 3), (183_600, 420_000), *turning(5, 5, start_ms=428_000)]
    readings = rpms(Bench().run(11, passes))
    assert readings[4:7] == [0, 0, 0]
    assert readings[9:] == pytest.approx([5, 5], rel=0.01)


def test_a_wheel_is_unknown_after_a_boot_until_it_has_had_time_to_turn():
    assert rpms(Bench().run(3)) == [None, 0, 0]


@pytest.mark.parametrize("marks", MARKS, ids=len)
def test_a_sudden_halving_is_no_stall(marks):
    passes = turning(5, 4, marks) + turning(2.4, 7, marks, start_ms=240_000)
    readings = rpms(Bench(magnets=len(marks)).run(9, passes))
    assert min(readings[1:]) > 2.3
    assert readings[6:] == pytest.approx([2.4] * 3, rel=0.01)


@pytest.mark.parametrize("magnets", [1, 4])
def test_a_wheel_that_surges_is_still_turning(magnets):
    rng = random.Random(magnets)
    passes, at_ms = [], 0
    for index in range(100 * magnets):
        turn_ms = 20_000 * (1 + 0.25 * math.sin(index / magnets * 0.9) + rng.uniform(-0.08, 0.08))
        at_ms += turn_ms / magnets
        passes.append((at_ms, at_ms + 0.02 * turn_ms))
    readings = rpms(Bench(magnets=magnets).run(30, passes))[5:]
    assert min(readings) > 2
    assert statistics.mean(readings) == pytest.approx(3, rel=0.04)


@pytest.mark.parametrize("magnets", [1, 2, 4])
@pytest.mark.parametrize(
    ("period_ms", "closed_part"),
    [
        ((3000, 3000), (0.5, 0.5)),  # a steady swell
        ((400, 450), (0.1, 0.1)),  # a ripple
        ((1000, 6000), (0.05, 0.7)),
        ((2500, 4000), (0.15, 0.6)),
        ((1000, 20_000), (0.002, 0.1)),  # a magnet that is barely in reach
    ],
)
def test_a_stalled_wheel_that_rocks_at_a_magnet_is_not_pumping(magnets, period_ms, closed_part):
    bench = Bench(magnets, magnets=magnets, current_meter=False)
    marks = MARKS[magnets // 2]
    rocking = waves(bench.random, 182_000, 1_780_000, period_ms, closed_part)
    passes = turning(5, 3, marks) + rocking + turning(5, 6, marks, start_ms=1_800_000)
    readings = rpms(bench.run(35, passes))
    assert max(readings[:4]) < 6
    assert readings[4:30] == [0] * 26
    assert readings[33:] == pytest.approx([5, 5], rel=0.01)


def test_the_present_current_follows_a_move_within_seconds():
    bench = Bench()
    faster = [(a + 68_000, b + 68_000) for a, b in flowing(0.55, 1)]
    bench.run(1, meter=flowing(0.35, 68 / 60) + faster)
    assert bench.sensors.present()["current_ms"] == pytest.approx(0.55, rel=0.04)
