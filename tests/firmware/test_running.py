"""Crashes, low power, reposition mode and the heap: the whole firmware, on a real broker."""

import json

import pytest

from spiralwatch.simulate import process
from tests.firmware.bank import connected, make_board
from tests.servers import Mosquitto, eventually

pytestmark = pytest.mark.usefixtures("micropython")


def sabotage(board, statement):
    """Have the loop run this statement two minutes into the first boot."""
    main = board.flash / "main.py"
    hook = f"""
import os, sys, time; sys.path.insert(0, "a")
from pumpnode.sensors import Sensors
poll = Sensors.poll
def sabotaged(self, now_ms):
    if now_ms > 125_000 and "done" not in os.listdir("."):
        open("done", "w").close()
        {statement}
    poll(self, now_ms)
Sensors.poll = sabotaged
"""
    main.write_text(hook + main.read_text())


def blinking(board, seconds=20):
    """Flashes a second, and the part of the time for which the LED is lit."""
    flashes, on_ms = board.record.led_flashes, board.record.led_on_ms
    board.run_for(seconds)
    lit_s = (board.record.led_on_ms - on_ms) / 1000
    return (board.record.led_flashes - flashes) / seconds, lit_s / seconds


def test_a_crash_restarts_the_board_and_is_reported_once(tmp_path, broker):
    with connected(tmp_path, broker) as (board, host):
        sabotage(board, "1 // 0")
        board.run_for(300)
        status = eventually(lambda: host.statuses[-1]["crash"] and host.statuses[-1])
        board.cut_power()
        board.run_for(90)
        eventually(lambda: host.statuses[-1]["reset_cause"] == "power_on")
    assert board.record.boots == ["power_on", "reset", "power_on"]
    assert status["reset_cause"] == "crash"
    assert "ZeroDivisionError" in status["crash"]
    assert 'main.py", line 8' in status["crash"]
    assert status["rssi_dbm"] < 0 < status["free_bytes"]
    assert host.statuses[-1]["crash"] is None
    assert sorted(host.readings) == [reading.seq for reading in board.record.committed]


@pytest.mark.parametrize("hang", ["while True: time.sleep_ms(100)", "while True: pass"])
def test_the_watchdog_restarts_a_hung_board(tmp_path, broker, monkeypatch, hang):
    if "pass" in hang:
        monkeypatch.setattr(process, "HUNG_AFTER_S", 3)
    with connected(tmp_path, broker) as (board, host):
        sabotage(board, hang)
        board.run_for(400)
        eventually(lambda: host.statuses[-1]["reset_cause"] == "watchdog")
    assert len(board.record.committed) >= 5


def test_ctrl_c_reaches_the_repl_and_the_watchdog_leaves_an_hour_to_copy_files(tmp_path):
    with make_board(tmp_path) as board:
        sabotage(board, "raise KeyboardInterrupt")
        board.run_for(3600)
        assert (board.record.boots, len(board.record.committed)) == (["power_on"], 2)
        board.run_for(300)
    assert board.record.boots == ["power_on", "watchdog"]
    assert len(board.record.committed) > 2


@pytest.mark.parametrize(
    ("content", "complaint"), [("{", "missing or damaged"), ('{"v":2}', "needs newer firmware")]
)
def test_settings_that_cannot_be_used_are_named(tmp_path, content, complaint):
    with make_board(tmp_path) as board:
        (board.flash / "a/settings.json").write_text(content)
        board.run_for(15)
    assert f"settings.json {complaint}" in board.console.read_text().replace(" is ", " ")
    assert board.record.boots == ["power_on", "reset"]


@pytest.mark.parametrize("fault", ["jam", "blocked_pipe"])
def test_in_low_power_a_stall_or_excess_head_wakes_the_radio_at_once(tmp_path, broker, fault):
    with connected(tmp_path, broker, {"low_power": True, "upload_minutes": 120}) as (board, host):
        board.waiting_speed = 10
        board.run_for(1200)
        assert len(host.readings) <= 1
        assert board.record.radio_on_ms < 90_000
        board.river.inject(fault)
        board.run_for(300)
        first = next(r for r in board.record.committed if r.rpm == 0 or r.head_m > 9.6)
        assert host.arrived[first.seq] - first.time < 30


def test_the_command_brings_a_status_every_few_seconds_for_a_limited_time(tmp_path, broker):
    with connected(tmp_path, broker) as (board, host):
        board.run_for(130)
        host.command(json.dumps({"v": 1, "reposition_until": int(board.clock()) + 100}))
        board.river.move(0.15)
        board.speed = 200
        board.run_for(300)
        eventually(lambda: len(host.readings) == 7)
    moving = [status for status in host.statuses if status["reposition_s"]]
    assert 15 <= len(moving) <= 38
    assert moving[-1]["latest"]["current_ms"] == pytest.approx(0.35, rel=0.1)
    assert host.statuses[-1]["reposition_s"] == 0
    flags = [host.readings[seq].get("moving") for seq in (0, 1, 3, 5, 6)]
    assert flags == [None, None, 1, None, None]


@pytest.mark.parametrize("pump", [{}, {"current_meter": False}], ids=str)
def test_with_no_network_the_button_makes_the_led_guide_the_move(tmp_path, pump):
    with make_board(tmp_path, pump) as board:
        board.run_for(90)
        idle = blinking(board, 45)
        board.press_button()
        seen = []
        for position in (0.17, 0.7, 0.37):
            board.river.move(position)
            board.run_for(60)
            seen.append(blinking(board))
        board.press_button()
        board.run_for(5)
        assert blinking(board, 45) == pytest.approx(idle, abs=0.1)
    slow, fast, steady = seen
    assert slow == pytest.approx((0.5, 0.5), abs=0.1)
    assert fast == pytest.approx((5, 0.5), rel=0.15)
    assert steady == pytest.approx((0, 1), abs=0.01)


def test_tls_works_from_a_cold_boot_and_its_handshakes_spoil_no_reading(tmp_path):
    pump = {"low_power": True, "upload_minutes": 2}
    with (
        Mosquitto(tmp_path / "broker", tls=True) as broker,
        connected(tmp_path, broker, pump) as (board, host),
    ):
        board.river.gusts = 0
        board.waiting_speed = 10
        board.run_for(900)
    assert len(host.readings) >= 12
    assert board.record.dropped_handlers > 50
    for reading in board.record.committed[1:]:
        assert (reading.rpm, reading.current_ms) == pytest.approx((5.19, 0.54), rel=0.01)


def test_hours_with_outages_and_a_tick_wrap_run_in_140_kb_with_no_growth(tmp_path, broker):
    with connected(tmp_path, broker, heap_bytes=140 * 1024) as (board, host):
        board.waiting_speed = 20
        free_bytes = []
        for _ in range(6):
            for link, minutes in (("down", 45), ("up", 5), ("half_open", 5), ("up", 6)):
                board.link = link
                board.run_for(60 * minutes)
            free_bytes.append(board.record.free_bytes)
        eventually(lambda: len(host.readings) == len(board.record.committed) == 365)
    assert board.record.boots == ["power_on"]
    assert "MemoryError" not in board.console.read_text()
    assert max(free_bytes[4:]) > min(free_bytes[:2]) - 512  # two bytes a reading would show
