"""The whole firmware under MicroPython on a ram and on a pond pump, against their models."""

import pytest

from pumpmath import pins
from spiralwatch.config import reference_pump
from tests.firmware.bank import connected, make_board
from tests.kinds.pumps import CONTACT, POND, RAM, SUCTION
from tests.servers import eventually, need


@pytest.fixture(autouse=True)
def micropython():
    need("micropython")


def test_beats_and_their_swing_are_measured_at_any_rate_through_the_valves_rebound(tmp_path):
    # The simulated chip's list of so many edges shares the heap, and needs it in one piece.
    with make_board(tmp_path, RAM, float32=True, heap_bytes=170 * 1024) as board:
        board.river.drift = 0
        for beats in (25, 45, 60, 60_000 / 700, 100, 120, 180):  # some in step with a clock
            board.river.beats_per_min, board.river.swing = beats, 0.2
            board.run_for(180)
            reading = board.record.committed[-1]
            assert reading.beats_per_min == pytest.approx(beats, rel=0.005)
            assert reading.head_m == pytest.approx(21.2, abs=0.3)
            assert reading.head_max_m - reading.head_min_m == pytest.approx(6.3, rel=0.05)
        board.river.inject("valve_sticks")
        board.run_for(120)
    assert board.record.committed[-1].beats_per_min == board.record.committed[-1].flow_lph == 0


@pytest.mark.parametrize("sensors", [SUCTION, SUCTION | CONTACT | {"chip": "esp32c3"}], ids=len)
def test_minutes_that_hold_a_start_or_a_stop_count_only_the_water_pumped(tmp_path, sensors):
    with make_board(tmp_path, POND | sensors, float32=True) as board:
        for seconds in (75, 100, 35, 130, 200, 55):
            board.run_for(seconds)
            board.river.faults ^= {"switched_off"}
        board.run_for(10)
    assert len(board.record.committed) == 10
    for reading in board.record.committed[1:]:
        truth = board.truth(reading.time - 60, reading.time)
        assert reading.flow_lph == pytest.approx(truth.flow_lph, abs=500)  # of 16,000
        assert reading.motor_on in (None, pytest.approx(truth.motor_on, abs=0.03))


def test_a_board_on_the_motors_supply_says_that_the_motor_is_on_and_keeps_its_total(tmp_path):
    with make_board(tmp_path, POND | {"motor_sense": "supply"}) as board:
        board.run_for(130)
        board.cut_power(600)
        board.run_for(730)
    readings = board.record.committed
    assert [reading.motor_on for reading in readings] == [1] * 4
    assert readings[-1].total_l == pytest.approx(4 * readings[-1].flow_lph / 60, rel=0.02)


@pytest.mark.parametrize(
    ("pump", "quiet", "faults"),
    [
        (RAM, "beats_fast", ("valve_sticks", "burst_pipe")),
        (
            POND | SUCTION | CONTACT,
            "switched_off",
            ("pond_empty", "closed_valve", "clogged_strainer"),
        ),
    ],
    ids=["ram", "centrifugal"],
)
def test_in_low_power_and_140_kb_urgent_faults_wake_the_radio(
    tmp_path, broker, pump, quiet, faults
):
    pump = pump | {"low_power": True, "upload_minutes": 600, "outlet_meter": True}
    with connected(tmp_path, broker, pump) as (board, host):
        board.waiting_speed = 20
        board.run_for(120)
        board.river.inject(quiet)
        board.run_for(300)
        assert len(host.readings) <= 2
        for fault in faults:
            board.river.clear()
            board.run_for(60)
            delivered = len(host.readings)
            board.river.inject(fault)
            board.run_for(150)
            eventually(lambda: len(host.readings) >= delivered + 2)  # noqa: B023
    assert board.record.boots == ["power_on"]
    assert "MemoryError" not in board.console.read_text()


@pytest.mark.parametrize("chip", pins.CHIPS)
@pytest.mark.parametrize("adc", ["board", "ads1115"])
def test_every_sensor_of_each_kind_fits_on_each_chips_usual_pins(chip, adc):
    extras = {"chip": chip, "pressure_adc": adc, "battery": True, "outlet_meter": True}
    common = {"led_pin", "battery_pin", "outlet_pin", "pressure_pin", "sda_pin", "scl_pin"}
    for settings, own in (
        (RAM, {"beat_pin"}),
        (POND | SUCTION | CONTACT, {"suction_pin", "motor_pin"}),
    ):
        assert pins.assign(reference_pump(**settings, **extras).settings).keys() - common == own
