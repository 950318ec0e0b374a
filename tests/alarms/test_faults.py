import pytest

from spiralwatch.alarms.monitor import Monitor
from spiralwatch.config.load import reference_pump
from spiralwatch.simulate import minutes
from spiralwatch.simulate.minutes import MISSING, STUCK
from tests.alarms.cases import CASES, DAY, HOUR, START, Trial, alarms_of, name, raised, simulated

PUMP = reference_pump(interval_s=120)
SLOW, OBSTRUCTION = "low_rpm/slow_current", "low_rpm/obstruction"
METER, PRESSURE = "sensor_fault/current_meter", "sensor_fault/pressure"


@pytest.mark.parametrize(("seed", "interval_s"), [(1, 120), (2, 300)])
@pytest.mark.parametrize("title", CASES)
def test_a_fault_raises_its_one_alarm_in_time_and_clears_when_mended(title, seed, interval_s):
    trial = Trial.of(CASES[title], seed + 10 * len(title), interval_s=interval_s)
    alarms = alarms_of(Monitor(trial.pump), trial.readings)
    assert alarms == [trial.right_alarm(alarms)]
    assert alarms[0].cleared > trial.episode.end
    assert "superseded" not in alarms[0].details


@pytest.mark.parametrize("interval_s", [10, 900])
def test_the_shortest_and_longest_intervals_work(interval_s):
    trial = Trial.of(CASES["leak of 20 %"], 0, interval_s=interval_s)
    alarms = alarms_of(Monitor(trial.pump), trial.readings)
    assert alarms == [trial.right_alarm(alarms)]


@pytest.mark.parametrize("seed", range(4))
def test_snags_lulls_spikes_gaps_priming_and_the_season_raise_nothing(seed):
    pump, conditions = minutes.varied(seed, interval_s=300)
    readings = minutes.readings(pump, START, START + 25 * DAY, conditions, seed=seed)
    assert raised(pump, readings) == []


@pytest.mark.parametrize(
    ("fault", "size", "alarm"),
    [
        ("current", 0.65, SLOW),
        ("debris", 0, OBSTRUCTION),
        ("debris", 0.5, OBSTRUCTION),
        ("blocked_pipe", 1.75, "excess_head"),
        ("rpm", 0, "sensor_fault/wheel"),
        ("current_ms", 0, METER),
        ("leak", 0.05, "joint_leak"),
    ],
)
def test_plain_faults_need_no_baseline(fault, size, alarm):
    assert raised(PUMP, simulated(PUMP, 2, (fault, size, 0))) == [alarm]


@pytest.mark.parametrize(
    ("first", "second", "alarms"),
    [
        (("current", 0.65), ("leak", 0.75), [SLOW, "joint_leak"]),
        (("leak", 0.8), ("debris", 0), ["joint_leak", OBSTRUCTION]),
        (("leak", 0.8), ("head_m", MISSING), ["joint_leak", PRESSURE]),
        (("leak", 0.8), ("rpm", 0), ["joint_leak", "sensor_fault/wheel"]),
        (("current_ms", 0), ("leak", 0.8), [METER, "joint_leak"]),
        (("current_ms", 0), ("debris", 0.5), [METER, "low_rpm/unknown"]),
        (("current_ms", 0), ("debris", 0), [METER, OBSTRUCTION]),
        (("current_ms", STUCK), ("current", 2), [METER, "high_rpm"]),
        (("current", 0.65), ("current_ms", 0), [SLOW, METER]),
        (("head_m", STUCK), ("debris", 0), [PRESSURE, OBSTRUCTION]),
        (("head_m", MISSING), ("current", 0.65), [PRESSURE, SLOW]),
        (("rpm", 0), ("leak", 0.8), ["sensor_fault/wheel", "joint_leak"]),
        (("rpm", 0), ("blocked_pipe", 1.75), ["sensor_fault/wheel", "excess_head"]),
        (("rpm", MISSING), ("debris", 0), ["sensor_fault/wheel"]),
        (("blocked_pipe", 1.75), ("debris", 0), ["excess_head", OBSTRUCTION]),
    ],
)
def test_a_second_fault_is_named_too_and_neither_clears_early(first, second, alarms):
    found = alarms_of(Monitor(PUMP), simulated(PUMP, 40, (*first, 28, 36), (*second, 32, 36)))
    assert [name(alarm) for alarm in found] == alarms
    assert all(alarm.cleared > START + 36 * HOUR for alarm in found)


def test_a_new_cause_supersedes_the_old_one_without_saying_all_is_well():
    readings = simulated(PUMP, 8, ("current", 0.65, 1, 4), ("debris", 0.4, 4, 6))
    old, new = alarms_of(Monitor(PUMP), readings)
    assert (name(old), name(new)) == (SLOW, OBSTRUCTION)
    assert old.cleared == new.raised and old.details["superseded"]
    assert new.cleared and "superseded" not in new.details


def test_a_river_that_falls_until_the_wheel_stops_is_one_alarm():
    assert raised(PUMP, simulated(PUMP, 60, ("current", 0, 28, 99, 24))) == [SLOW]


def test_a_flood_hides_the_head_that_its_speed_adds():
    readings = simulated(PUMP, 36, ("current", 2.4, 28, 33, 1), friction_m=0.03)
    assert max(reading.head_m for reading in readings) > 11
    assert raised(PUMP, readings) == ["high_rpm"]


def test_a_hose_that_fills_slowly_after_a_stall_is_no_leak():
    readings = simulated(PUMP, 40, ("debris", 0, 28, 36), filling_s=1500)
    assert raised(PUMP, readings) == [OBSTRUCTION]


@pytest.mark.parametrize(("daily", "most"), [(0.01, 1), (0.08, 2)])
def test_a_speed_that_hovers_at_its_limit_is_not_raised_every_day(daily, most):
    alarms = raised(PUMP, simulated(PUMP, 8 * 24, current_ms=0.405, daily=daily))
    assert set(alarms) == {SLOW} and len(alarms) <= most


def test_low_rpm_clears_at_its_own_higher_limit():
    def cleared(size):
        readings = simulated(PUMP, 4, ("current", 0.65, 0, 2), ("current", size, 2), daily=0)
        return alarms_of(Monitor(PUMP), readings)[0].cleared

    assert cleared(0.77) is None  # 3.6 rpm
    assert cleared(0.84)  # 4.1 rpm


def test_a_battery_that_is_low_every_night_is_not_raised_every_night():
    pump = reference_pump(interval_s=900, battery=True, low_battery_v=11.8)
    nights = [("battery", 0.9, 24 * day + 12, 24 * day + 22) for day in range(7)]
    assert raised(pump, simulated(pump, 7 * 24, *nights)) == ["low_battery"] * 2


@pytest.mark.parametrize("absent", ["current_ms", "rpm", "head_m", "head_min_m"])
def test_a_column_that_was_never_there_is_no_fault(absent):
    assert raised(PUMP, [row._replace(**{absent: None}) for row in simulated(PUMP, 30)]) == []


def test_coarse_sensors_are_not_taken_for_stuck_ones():
    coarse = [
        row._replace(
            rpm=round(row.rpm, 1), current_ms=round(row.current_ms, 2), head_m=round(row.head_m, 1)
        )
        for row in simulated(PUMP, 10 * 24, noise=0.5)
    ]
    assert raised(PUMP, coarse) == []


def test_the_loss_is_the_water_that_the_pump_was_giving():
    readings = simulated(PUMP, 6, ("debris", 0, 5), daily=0)
    (alarm,) = alarms_of(Monitor(PUMP), readings)
    healthy = [row.flow_lph for row in readings if row.rpm]
    assert alarm.details["lost_l_day"] == pytest.approx(24 * sum(healthy) / len(healthy), rel=0.03)


@pytest.mark.parametrize(
    ("same", "alarms"),
    [(["head_m"], []), (["head_m", "head_min_m", "head_max_m"], ["sensor_fault/pressure"])],
)
def test_a_mean_head_that_repeats_is_no_stuck_sensor_while_its_swing_varies(same, alarms):
    pump = reference_pump(interval_s=600)
    rows = simulated(pump, 50)
    values = {field: getattr(rows[-12], field) for field in same}
    assert raised(pump, rows[:-12] + [row._replace(**values) for row in rows[-12:]]) == alarms


def test_a_steadily_falling_river_is_announced_a_day_ahead_and_then_superseded():
    pump = reference_pump(interval_s=600)
    readings = simulated(pump, 16 * 24, ("current", 0.65, 72, 999, 12 * 24))
    soon, slow = alarms_of(Monitor(pump), readings)
    assert (name(soon), name(slow)) == ("reposition_soon", SLOW)
    assert DAY < slow.raised - soon.raised < 4 * DAY
    assert abs(soon.details["expected_at"] - slow.raised) < DAY
    assert soon.cleared == slow.raised and soon.details["superseded"]


@pytest.mark.parametrize("hour", range(0, 24, 5))
def test_a_river_that_drops_within_a_day_is_not_also_forecast(hour):
    pump = reference_pump(interval_s=600)
    assert raised(pump, simulated(pump, 9 * 24, ("current", 0.6, 120 + hour, 999, 30))) == [SLOW]


def test_the_forecast_clears_when_the_river_rises_again():
    pump = reference_pump(interval_s=600)
    readings = simulated(pump, 13 * 24, ("current", 0.8, 48, 9 * 24, 7 * 24), daily=0.01)
    (soon,) = alarms_of(Monitor(pump), readings)
    assert soon.kind == "reposition_soon" and soon.cleared > START + 9 * DAY


def test_an_alarm_tells_when_its_fault_began_and_ended():
    (alarm,) = alarms_of(Monitor(PUMP), simulated(PUMP, 8, ("blocked_pipe", 1.75, 5, 6)))
    assert alarm.raised > alarm.details["since"] == pytest.approx(START + 5 * HOUR, abs=120)
    assert alarm.cleared > alarm.details["until"] == pytest.approx(START + 6 * HOUR, abs=240)
