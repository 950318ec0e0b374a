"""The yardstick itself: river records, and the pump and owner that are run through them."""

import itertools

import pytest

from spiralwatch.config.load import reference_pump
from spiralwatch.errors import UserError
from spiralwatch.simulate.seasons import Gauge, Mooring, read_gauge, synthetic_gauge
from tests.alarms.cases import DAY, HOUR, START


def record(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "gauge.csv").write_text(text, encoding)
    return read_gauge(path)


def test_a_record_reads_as_people_save_it_and_missing_days_are_bridged(tmp_path):
    clean = record(tmp_path, "date,stage_m,discharge_m3s\n2020-01-13,1.5,4\n2020-01-15,2.5,16\n")
    saved = "Estação 1\nData;Cota (m);Vazão\n15/01/2020;2,5;16\n14/01/2020;;\n13/01/2020;1,5;4\n"
    assert record(tmp_path, saved, "cp1252") == clean
    assert clean.at(clean.times[0] + DAY) == pytest.approx((2, 8))


def test_a_spreadsheets_count_of_days_is_never_taken_for_seconds(tmp_path):
    clean = record(tmp_path, "date,discharge_m3s\n2020-01-13,4\n2020-01-15,16\n")
    assert record(tmp_path, "date,discharge_m3s\n43843,4\n43845,16\n") == clean
    with pytest.raises(UserError, match="count of days"):
        record(tmp_path, "date,discharge_m3s\n30000,4\n30001,16\n")


def test_a_record_of_discharge_alone_is_given_a_level_that_follows_it(tmp_path):
    gauge = record(tmp_path, "date,discharge_m3s\n2020-01-01,0\n2020-01-02,4\n2020-01-03,40\n")
    assert 0 < gauge.levels_m[0] < gauge.levels_m[1] < gauge.levels_m[2]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("date,stage_m\n2020-01-01,1\n", "discharge"),
        ("date,discharge_m3s\n2020-01-01,1\n", "two complete rows"),
        ("date,discharge_m3s\n2020-01-01,1\n2020-13-41,2\n", "line 3"),
    ],
)
def test_a_bad_record_is_refused_with_the_reason(tmp_path, text, reason):
    with pytest.raises(UserError, match=reason):
        record(tmp_path, text)


def test_a_small_stream_rises_within_the_hour():
    daily = Gauge([0, DAY, 2 * DAY], [1.0, 1.8, 1.4], [5.0, 20.0, 10.0])
    assert daily.flashy().at(DAY - HOUR) == (1.0, 5.0)
    assert daily.flashy().at(1.5 * DAY) == daily.at(1.5 * DAY)


def test_the_lift_follows_the_level_and_the_owner_comes_the_morning_after_a_stall():
    gauge = synthetic_gauge(1, START, 365)
    mooring = Mooring(gauge, reference_pump(lift_m=8), START)
    year = [mooring.step(time) for time in range(START, START + 365 * DAY, 1200)]
    outlets_m = [water.level_m + water.lift_m for water in year]
    assert outlets_m == pytest.approx([gauge.levels_m[0] + 8] * len(year))
    assert max(gauge.levels_m) - min(gauge.levels_m) > 2
    assert 10 <= len(mooring.moves) <= 40 and mooring.stalls
    for stall in mooring.stalls:
        assert any(0 < move - stall < 30 * HOUR for move in mooring.moves)
    assert any(abs(a.current_ms - b.current_ms) > 0.1 for a, b in itertools.pairwise(year))
