"""From pin to phone by radio: real MicroPython, real pyserial and the real service."""

import json
import shutil
import urllib.request

import pytest

from spiralwatch import firmware_files
from spiralwatch.demo import Demo
from spiralwatch.simulate.board import SimulatedBoard
from spiralwatch.storage.alarms import AlarmLog
from tests.radio.farm import START, radio_site
from tests.radio.riverside import Riverside
from tests.servers import eventually, free_port, get_json, need


@pytest.fixture
def riverside(tmp_path):
    need("micropython")
    with Riverside(tmp_path, radio={"region": "br915"}) as opened:
        yield opened


def assert_stored_as_committed(riverside):
    stored, committed = riverside.stored(), riverside.board.record.committed
    for got, taken in zip(stored, committed[: len(stored)], strict=True):
        assert got.approx or abs(got.time - taken.time) <= 4
        assert got._replace(time=0, approx=None) == taken._replace(time=0)


def test_every_reading_and_a_jam_get_through_a_bad_channel_and_a_power_cut(riverside):
    board = riverside.board
    riverside.air.channel.spoil()
    riverside.until(lambda: len(riverside.stored()) >= 9, 1200)
    board.cut_power(30)
    riverside.restart_host()
    riverside.until(lambda: len(riverside.stored()) >= 18, 1800)
    board.river.inject("jam")
    riverside.until(AlarmLog(riverside.service.journal).active, 1200, settle_s=0.02)
    riverside.until(lambda: riverside.phone.messages, 3600, settle_s=0.2)
    assert "wheel has stopped" in riverside.phone.messages[0]["message"]
    assert_stored_as_committed(riverside)
    assert board.record.boots == ["power_on"] * 2


def test_an_unplugged_receiver_is_named_on_the_phone_and_found_again(riverside):
    riverside.until(riverside.stored, 300)
    riverside.air.unplug()
    eventually(riverside.service.health.blind)
    riverside.until(lambda: riverside.phone.messages, 3600, step_s=120, settle_s=0.3)
    assert "radio receiver" in riverside.phone.titles[0]
    riverside.plug_in()
    eventually(lambda: not riverside.service.health.blind())
    taken = len(riverside.board.record.committed)
    riverside.until(lambda: len(riverside.stored()) >= taken, 600)
    assert_stored_as_committed(riverside)


def test_reposition_mode_and_new_settings_reach_the_board(riverside):
    riverside.until(riverside.stored, 300)
    url = f"{riverside.service.url}/api/pumps/p0/reposition"
    for method, moving in (("POST", True), ("DELETE", False)):
        urllib.request.urlopen(urllib.request.Request(url, method=method)).close()
        riverside.until(lambda: bool(riverside.report()["reposition_s"]) == moving, 60, 5, 0.2)  # noqa: B023
    riverside.restart_host(flow_factor=0.5)
    wanted = firmware_files.settings_id(riverside.site.pump("p0"))
    riverside.until(lambda: riverside.report().get("settings_state") == "done", 1200)
    assert riverside.report()["settings"] == wanted
    assert riverside.stored()[-1].calibrated
    assert_stored_as_committed(riverside)


def test_a_board_that_sleeps_does_so_with_its_module_and_still_reports_a_jam(tmp_path):
    need("micropython")
    with Riverside(tmp_path, pump={"sleep": True}) as riverside:
        board, record = riverside.board, riverside.board.record
        riverside.until(lambda: len(riverside.stored()) >= 5, 600)
        asleep_ms, module_on_ms = record.asleep_ms, record.module_on_ms
        board.run_for(960)
        assert record.asleep_ms - asleep_ms > 0.85 * 960_000
        assert 0 < record.module_on_ms - module_on_ms < 0.02 * 960_000
        board.river.inject("jam")
        riverside.until(AlarmLog(riverside.service.journal).active, 900, settle_s=0.02)
        assert_stored_as_committed(riverside)


def test_a_uart_that_will_not_open_costs_a_restart_and_no_reading(riverside):
    board = riverside.board
    riverside.until(riverside.stored, 300)
    board.fail("machine.UART", "until_restart")
    board.cut_power()
    riverside.until(lambda: riverside.report().get("restarted_for") == "link", 3600, 120)
    taken = len(board.record.committed)
    assert taken >= (board.clock() - START) // 60 - 2
    riverside.until(lambda: len(riverside.stored()) >= taken, 600)
    assert_stored_as_committed(riverside)


def test_a_board_on_wifi_runs_without_the_radios_code(tmp_path):
    site = radio_site(tmp_path, pump={"link": "wifi"}, mqtt={"port": free_port()})
    with SimulatedBoard(site, "p0", tmp_path / "board") as board:
        for package in ("pumpnode/link/radio", "pumpmath/radio"):
            shutil.rmtree(board.flash / "a" / package)
        board.run_for(70)
    assert board.record.committed[0].rpm > 4
    assert board.record.boots == ["power_on"]


def test_the_demo_runs_by_radio(tmp_path):
    need("micropython")
    with Demo(tmp_path, script=False, link="radio") as demo:
        board = eventually(lambda: get_json(f"{demo.url}/api/pumps/simulated")["board"], 60)
    assert board["rssi_dbm"] == -97
    assert "radio" in json.loads((demo.board.flash / "link.json").read_text())
