import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpmath.reading import VALUES
from spiralwatch.alarms.monitor import VERSION, Monitor
from spiralwatch.config.load import reference_pump
from spiralwatch.errors import UserError
from spiralwatch.reading import Reading
from spiralwatch.simulate.river import River
from tests.alarms.cases import DAY, HOUR, START, alarms_of, name, raised, simulated

PUMP = reference_pump(interval_s=120)


def restarted(monitor, pump=PUMP):
    return Monitor(pump, json.loads(json.dumps(monitor.state(), allow_nan=False)))


def shifted(readings, by_m):
    heads = ("head_m", "head_min_m", "head_max_m")
    return [row._replace(**{key: getattr(row, key) + by_m for key in heads}) for row in readings]


def test_a_restart_after_every_reading_changes_nothing():
    pump = reference_pump(interval_s=300, outlet_meter=True, battery=True)
    faults = [("leak", 0.8, 28, 33), ("debris", 0, 30, 31), ("current", 0.6, 48, 999, 10 * 24)]
    readings = simulated(pump, 10 * 24, *faults, mishaps_a_day=8)
    steady, interrupted, changes = Monitor(pump), Monitor(pump), 0
    for reading in readings:
        changed = steady.feed(reading)
        assert interrupted.feed(reading) == changed
        changes += len(changed)
        interrupted = restarted(interrupted, pump)
    assert changes == 7
    assert interrupted.state() == steady.state()


def test_a_newer_state_is_refused_and_another_kinds_is_dropped():
    monitor = Monitor(PUMP)
    alarms_of(monitor, simulated(PUMP, 1, ("debris", 0, 0)))
    assert Monitor(PUMP, monitor.state()).active
    assert not Monitor(PUMP, monitor.state() | {"kind": "ram"}).active
    with pytest.raises(UserError, match="newer spiralwatch"):
        Monitor(PUMP, monitor.state() | {"version": VERSION + 1})


def test_late_and_repeated_readings_are_ignored():
    monitor, readings = Monitor(PUMP), simulated(PUMP, 2)
    alarms_of(monitor, readings)
    before = monitor.state()
    assert alarms_of(monitor, simulated(PUMP, 2, ("debris", 0, 0))) == []
    assert monitor.state() == before


def test_a_guessed_time_does_not_make_true_ones_look_late():
    readings = simulated(PUMP, 2, ("debris", 0, 1))
    guessed = readings[0]._replace(time=START + 400 * DAY, approx=1)
    assert raised(PUMP, [guessed, *readings]) == ["low_rpm/obstruction"]


def test_a_sender_with_no_clock_still_gets_its_alarms():
    readings = [row._replace(approx=1) for row in simulated(PUMP, 2, ("debris", 0, 1))]
    assert raised(PUMP, readings) == ["low_rpm/obstruction"]


def test_a_gap_does_not_count_toward_a_hold():
    stalled = simulated(PUMP, 6, ("debris", 0, 0))
    assert raised(PUMP, stalled[:3] + stalled[-3:]) == []
    assert raised(PUMP, stalled[:6]) == ["low_rpm/obstruction"]


def test_moving_raises_nothing_and_starts_the_holds_afresh():
    stalled = simulated(PUMP, 1, ("debris", 0, 0))
    moving = [row._replace(moving=1) for row in stalled[3:-3]]
    assert raised(PUMP, stalled[:3] + moving + stalled[-3:]) == []


def test_a_day_with_a_fault_is_not_the_healthy_day():
    monitor = Monitor(PUMP)
    readings = simulated(PUMP, 60, ("debris", 0.5, 0, 26), ("leak", 0.8, 56))
    alarms = alarms_of(monitor, readings[: 30 * 30])
    assert not monitor.rules.learned
    alarms += alarms_of(monitor, readings[30 * 30 :])
    assert monitor.rules.learned
    assert [name(alarm) for alarm in alarms] == ["low_rpm/obstruction", "joint_leak"]


def test_a_leak_that_starts_on_the_first_day_is_found_and_not_learned():
    readings = simulated(PUMP, 80, ("leak", 0.8, 8, 40), ("leak", 0.85, 70))
    assert raised(PUMP, readings) == ["joint_leak"] * 2


@pytest.mark.parametrize("mended_h", [10, 40])
def test_mending_a_pump_that_leaked_from_the_start_is_no_excess_head(mended_h):
    readings = simulated(PUMP, 80, ("leak", 0.75, 0, mended_h), ("leak", 0.85, 75))
    (alarm,) = alarms_of(Monitor(PUMP), readings)
    assert alarm.kind == "joint_leak" and alarm.raised > START + 75 * HOUR


def test_the_baseline_does_not_follow_a_leak_that_creeps_for_two_months():
    pump = reference_pump(interval_s=900)
    assert raised(pump, simulated(pump, 62 * 24, ("leak", 0.85, 48, 9999, 60 * 24))) == [
        "joint_leak"
    ]


@pytest.mark.parametrize("zero_m", [1.5, -1.5])
@pytest.mark.parametrize("board_delay_h", [0, 5])
def test_a_new_pressure_zero_is_no_fault_and_a_leak_is_still_found(zero_m, board_delay_h):
    readings, monitor = simulated(PUMP, 40, ("leak", 0.8, 37)), Monitor(PUMP)
    changed, applied = 30 * 30, 30 * (30 + board_delay_h)
    alarms_of(monitor, readings[:changed])
    monitor = restarted(monitor, reference_pump(interval_s=120, pressure_zero_m=zero_m))
    (alarm,) = alarms_of(monitor, readings[changed:applied] + shifted(readings[applied:], -zero_m))
    assert alarm.kind == "joint_leak" and alarm.raised > START + 37 * HOUR


def test_a_new_lift_is_learned_anew():
    monitor, lower = Monitor(PUMP), reference_pump(interval_s=120, lift_m=6)
    alarms_of(monitor, simulated(PUMP, 30))
    assert alarms_of(restarted(monitor, lower), simulated(lower, 36)) == []


def test_both_simulators_agree_on_the_healthy_reference_pump():
    river, rows = River(PUMP.settings, seed=1), simulated(PUMP, 24)
    moments = [river.step(60) for _ in range(1000)]
    for field in ("rpm", "current_ms", "head_m", "flow_lph"):
        by_minutes = sum(getattr(row, field) for row in rows) / len(rows)
        by_river = sum(getattr(moment, field) for moment in moments) / len(moments)
        assert by_minutes == pytest.approx(by_river, rel=0.01)


_VALUES = st.fixed_dictionaries(
    {
        field: st.none() | st.just(0.0) | st.floats(0, 12) | st.floats(low, high)
        for field, decimals, low, high in VALUES
        if decimals
    }
)


@settings(max_examples=60)
@given(st.lists(st.tuples(_VALUES, st.sampled_from([1, 60, 900, 3600])), max_size=8))
def test_any_readings_leave_alarms_paired_and_the_state_storable(spells):
    monitor, time, active = Monitor(PUMP), START, []
    for values, step_s in spells:
        for _ in range(40):
            time += step_s
            for alarm in monitor.feed(Reading(0, time, **values)):
                if alarm.cleared is None:
                    active.append(alarm)
                else:
                    active.remove(alarm)
    assert restarted(monitor).active == active
