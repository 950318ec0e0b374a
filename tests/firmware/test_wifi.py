"""Joining Wi-Fi, on a chip that reports its failures as an ESP32 does."""

import pytest

from tests.firmware.bank import connected
from tests.servers import eventually

pytestmark = pytest.mark.usefixtures("micropython")

QUIET = {"current_meter": False}  # fewer edges, so quicker to simulate


def told(board):
    """The states that the link has printed."""
    lines = board.console.read_text().splitlines()
    return {line.split()[1] for line in lines if line.startswith("uplink:")}


@pytest.mark.parametrize("pump", [{}, {"low_power": True, "upload_minutes": 2}], ids=str)
def test_every_reading_arrives_after_the_router_was_off_for_three_minutes(tmp_path, broker, pump):
    with connected(tmp_path, broker, QUIET | pump) as (board, host):
        board.waiting_speed = 30
        for link, minutes in (("up", 9.5), ("down", 3), ("up", 43)):
            board.link = link
            board.run_for(60 * minutes)
        eventually(lambda: set(host.readings) >= set(range(52)), 5)
    assert board.record.boots == ["power_on"]


def test_a_weak_signal_is_not_called_a_wrong_password(tmp_path, broker):
    with connected(tmp_path, broker, QUIET) as (board, _):
        board.signals_dbm = [-89]
        board.run_for(900)
    assert told(board) == {"no_network"}


def test_only_a_password_that_has_never_delivered_is_called_wrong(tmp_path, broker):
    with connected(tmp_path, broker, QUIET) as (board, host):
        board.run_for(70)
        eventually(lambda: host.readings)
        board.set_wifi("", "another")
        board.cut_power()
        board.run_for(300)
        assert told(board) == {"online", "delivered", "no_network"}
        link = board.flash / "link.json"
        link.write_text(link.read_text().replace('"wifi_password":""', '"wifi_password":"typo"'))
        board.cut_power()
        board.run_for(60)
        assert "wrong_password" in told(board)


def test_the_strongest_access_point_is_joined_and_another_when_it_fades(tmp_path, broker):
    with connected(tmp_path, broker, QUIET) as (board, host):
        for signals_dbm in ([-90, -58, -75], [-90, -95, -75]):
            board.signals_dbm = signals_dbm
            board.run_for(300)
            assert host.statuses[-1]["rssi_dbm"] == pytest.approx(max(signals_dbm), abs=6)
        eventually(lambda: len(host.readings) == len(board.record.committed))
