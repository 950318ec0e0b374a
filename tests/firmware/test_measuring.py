"""The whole firmware under MicroPython, with no network, against what the river really did."""

import pytest

from spiralwatch.errors import UserError
from spiralwatch.simulate.interpreter import CPYTHON
from tests.firmware.bank import make_board

pytestmark = pytest.mark.usefixtures("micropython")


def after(board, minutes):
    board.run_for(60 * minutes)
    return board.record.committed[-1]


@pytest.mark.parametrize(
    ("pump", "options"),
    [
        ({"magnets": 3}, {}),
        ({"magnets": 3}, {"float32": True}),
        ({"magnets": 3}, {"interpreter": CPYTHON}),
        ({"chip": "esp32s3", "transducer": "4-20mA", "pressure_zero_m": 0.4, "lift_m": 6}, {}),
        ({"chip": "esp32c3", "pressure_adc": "ads1115", "ads1115_address": 0x49}, {}),
    ],
    ids=["esp32", "32-bit floats", "CPython", "4-20 mA", "ADS1115"],
)
def test_readings_match_the_river_across_a_tick_wrap(tmp_path, pump, options):
    with make_board(tmp_path, pump | {"battery": True, "outlet_meter": True}, **options) as board:
        board.river.gusts = 0
        last = after(board, 10.1)
    assert [reading.seq for reading in board.record.committed] == list(range(10))
    for reading in board.record.committed[1:]:
        truth = board.truth(reading.time - 60, reading.time)
        for name in ("rpm", "current_ms", "head_m", "flow_lph"):
            assert getattr(reading, name) == pytest.approx(getattr(truth, name), rel=0.01), name
        assert reading.outlet_lph == pytest.approx(truth.flow_lph, rel=0.01)
        assert reading.head_max_m - reading.head_min_m == pytest.approx(
            0.15 * truth.head_m, abs=0.1
        )
        assert reading.battery_v == pytest.approx(12.65, abs=0.05)
    assert last.total_l == pytest.approx(board.truth(0, last.time).litres, abs=2.5)


@pytest.mark.parametrize(
    "pump", [{}, {"transducer": "4-20mA"}, {"pressure_adc": "ads1115"}], ids=str
)
def test_an_open_or_shorted_transducer_reads_as_missing(tmp_path, pump):
    with make_board(tmp_path, pump) as board:
        for fault in ("pressure_sensor_dead", "pressure_sensor_shorted"):
            board.river.inject(fault)
            reading = after(board, 2)
            assert (reading.head_m, reading.head_min_m, reading.head_max_m) == (None, None, None)
            assert reading.flow_lph == pytest.approx(130, rel=0.15)
            board.river.clear()
            assert after(board, 2).head_m == pytest.approx(6.1, abs=0.15)


def test_a_pump_with_only_a_wheel_switch_works(tmp_path):
    pump = {"current_meter": False, "transducer": "none", "flow_factor": 0.5, "interval_s": 10}
    with make_board(tmp_path, pump) as board:
        reading = after(board, 3)
    assert (reading.current_ms, reading.head_m, reading.battery_v) == (None, None, None)
    assert (reading.calibrated, reading.interval_s) == (1, 10)
    assert reading.flow_lph == pytest.approx(66, rel=0.15)


def test_a_rocking_stall_reads_zero_throughout(tmp_path):
    with make_board(tmp_path, {"magnets": 2}) as board:
        board.run_for(180)
        board.river.inject("rocking")
        board.run_for(1800)
        stalled = board.record.committed[4:]
        board.river.clear()
        assert after(board, 4).rpm > 4.5
    assert {(reading.rpm, reading.flow_lph) for reading in stalled} == {(0, 0)}
    assert all(reading.head_max_m - reading.head_min_m < 0.4 for reading in stalled)
    assert all(reading.current_ms > 0.45 for reading in stalled)


@pytest.mark.parametrize("flow_lph", [130, 1500, 2000, 4000])
def test_an_outlet_meter_of_450_pulses_a_litre_is_counted(tmp_path, flow_lph):
    pump = {"outlet_meter": True, "outlet_pulses_per_l": 450, "interval_s": 10}
    with make_board(tmp_path, pump) as board:
        step = board.river.step
        board.river.step = lambda seconds: step(seconds)._replace(flow_lph=flow_lph)
        assert after(board, 0.6).outlet_lph == pytest.approx(flow_lph, rel=0.01)


@pytest.mark.parametrize("board", [{"chip": "esp32c3"}, {"sleep": True}], ids=str)
def test_a_board_that_cannot_count_such_a_meter_refuses_it_with_the_reason(tmp_path, board):
    pump = board | {"outlet_meter": True, "outlet_pulses_per_l": 450, "transducer": "none"}
    with pytest.raises(UserError, match=r"562 pulses a second.*fit a meter of at most (100|20) "):
        make_board(tmp_path, pump)


@pytest.mark.parametrize("signal", ["0.5-4.5V", "4-20mA"])
def test_a_second_transducer_gives_the_level_or_nothing(tmp_path, signal):
    with make_board(tmp_path, {"level_transducer": signal, "level_zero_m": 0.3}) as board:
        for level_m in (2, 5.5):
            board.river.level_m = level_m
            assert after(board, 2.1).level_m == pytest.approx(level_m, abs=0.03)
        board.river.inject("level_sensor_dead")
        reading = after(board, 2)
    assert reading.level_m is None
    assert reading.head_m and reading.flow_lph
