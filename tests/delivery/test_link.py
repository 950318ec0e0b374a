"""The board's side of the link: real MicroPython, TLS, Mosquitto and host."""

import datetime
import itertools
import json
import socket
import time

import pytest

from spiralwatch.provision import certificates
from tests.delivery.board import FLASHED_S, Board, link
from tests.delivery.farm import Farm
from tests.servers import Mosquitto, eventually, free_port

either_python = pytest.mark.parametrize("python", ["micropython", "cpython"])


@pytest.fixture
def farm(tmp_path):
    with Farm(tmp_path) as farm:
        yield farm


@pytest.fixture
def python():
    return "micropython"


@pytest.fixture
def board(tmp_path, python):
    with Board(tmp_path / "flash", python) as board:
        yield board


def seqs(farm):
    return [reading.seq for reading in farm.stored()]


def states(farm):
    return [state for state, _ in itertools.groupby(status["state"] for status in farm.statuses)]


@either_python
def test_a_cold_boot_verifies_the_broker_learns_the_time_and_drains_oldest_first(farm, board):
    board.boot(farm.link)("rig.measure(400)")
    board.run_until("hw.rtc")
    assert board("hw.rtc") == FLASHED_S + 400 * 60
    board.drain()
    stored = farm.stored()
    assert seqs(farm) == list(range(400))
    assert {later.time - first.time for first, later in itertools.pairwise(stored)} == {60}
    assert -300 < stored[-1].time - time.time() < 5
    assert {(each.approx, each.rpm, each.current_ms) for each in stored} == {(0, 5.02, 0.523)}
    assert stored[-1].total_l == int(400 * 121.4 / 60)


def test_the_status_carries_the_newest_reading_while_a_backlog_drains(farm, board):
    board.boot(farm.link)("rig.measure(1000)")
    board.drain()
    board.run_for(1)
    eventually(lambda: farm.statuses and farm.statuses[-1]["backlog"] == 0)
    first = next(status for status in farm.statuses if "latest" in status)
    assert (first["backlog"], first["latest"]["seq"], first["rssi_dbm"]) == (1000, 999, -71)
    assert abs(first["latest"]["time"] - farm.stored()[-1].time) < 60

    board("up.show({'rpm': 6.5, 'current_ms': float('nan')})")
    board.run_for(1)
    eventually(lambda: farm.statuses[-1]["latest"]["rpm"] == 6.5)
    assert "current_ms" not in farm.statuses[-1]["latest"]
    assert board("rig.spool.next_seq") == 1000


def test_a_power_cut_in_the_middle_of_a_drain_loses_and_doubles_nothing(farm, tmp_path):
    with Board(tmp_path / "flash") as board:
        board.boot(farm.link)("rig.measure(600)")
        board.run_until("rig.backlog() < 400")
    eventually(lambda: states(farm)[-1:] == ["offline"])
    with Board(tmp_path / "flash") as board:
        board.boot(farm.link).drain()
    assert seqs(farm) == list(range(600))


@pytest.mark.parametrize("readings", [0, 5])
def test_a_half_open_link_is_noticed_while_measuring_goes_on(farm, board, readings):
    board.boot(farm.link).drain()
    farm.relay.half_open()
    board(f"for _ in range({readings}): up.record(FULL); up.poll()")
    board.run_until("up.state == 'no_broker'", speed=200)
    board.drain()
    assert seqs(farm) == list(range(readings))


def test_it_subscribes_again_after_the_broker_restarts(farm, board):
    board.boot(farm.link).drain()
    farm.broker.kill()
    board("rig.measure(3)")
    board.run_until("up.state == 'no_broker'")
    farm.broker.start()
    board.run_until("not rig.backlog()", speed=20)
    assert seqs(farm) == [0, 1, 2]


def test_readings_wait_while_the_host_is_away(farm, board):
    board.boot(farm.link).drain()
    farm.stop_host()
    board("rig.measure(3)")
    board.run_until("up.state == 'no_host'", speed=50)
    assert board("rig.backlog()") == 3
    farm.start_host()
    board.run_until("not rig.backlog()", speed=20)
    assert seqs(farm) == [0, 1, 2]


@pytest.mark.parametrize(
    ("air", "state"),
    [("wrong_password", "wrong_password"), ("no_network", "no_network"), ("joining", "no_network")],
)
def test_wifi_trouble_is_named_and_retried_ever_more_slowly(board, air, state):
    board.boot(link(free_port()))(f"hw.air = {air!r}")
    board.run_for(1000, speed=2000)
    assert board("up.state") == state
    gaps_ms = [later - first for first, later in itertools.pairwise(board("hw.joins_ms"))]
    assert gaps_ms[-1] > gaps_ms[0] + 60_000 and max(gaps_ms) < 300_000


@either_python
def test_a_missing_broker_is_named(board):
    board.boot(link(free_port())).run_until("up.state != 'connecting'")
    assert board("up.state") == "no_broker"


def test_lack_of_memory_is_retried_and_at_last_restarts_the_board(board):
    board.boot(link(free_port()))("hw.set_rtc = lambda _: bytes(10**7)")
    board.run_for(60)
    with pytest.raises(AssertionError, match="MemoryError"):
        board.run_for(600)
    assert board.process.wait(30)


def test_a_server_that_accepts_and_says_nothing_is_given_up_on(board):
    ca_pem = certificates.make_authority().certificate_pem
    with socket.create_server(("127.0.0.1", 0)) as silent:
        board.boot(link(silent.getsockname()[1], ca_pem))
        board.run_until("up.state != 'connecting'", speed=200)
    assert board("up.state") == "no_broker"


@either_python
def test_a_wrong_password_is_named_and_retried_with_backoff(farm, board):
    board.boot({**farm.link, "password": "guess"})("rig.measure(2)")
    board.run_for(600)
    assert board("up.state, rig.backlog()") == ["refused", 2]
    assert 5 <= farm.relay.connections <= 13


@either_python
@pytest.mark.parametrize("wrong", ["authority", "name"])
def test_a_wrong_certificate_is_refused_before_the_password_is_sent(tmp_path, board, wrong):
    ours = certificates.make_authority()
    signer = certificates.make_authority() if wrong == "authority" else ours
    names = ["elsewhere.example" if wrong == "name" else "127.0.0.1"]
    identity = certificates.make_broker_identity(signer, names)
    with Mosquitto(tmp_path / "broker", tls=identity) as broker:
        board.boot(link(broker.port, ours.certificate_pem)).run_for(60)
    assert board("rig.states") == ["connecting", "bad_certificate"]
    assert "ondas" not in broker.log.read_text()


@pytest.mark.parametrize("ca", ["AAAA", "A"])
def test_a_damaged_authority_is_named_and_never_means_no_tls(broker, board, ca):
    board.boot({**link(broker.port), "ca": ca}).run_for(10)
    assert board("rig.states") == ["connecting", "bad_certificate"]


def test_a_certificate_that_has_not_begun_makes_the_board_try_a_later_date(tmp_path, board):
    authority = certificates.make_authority()
    begins = datetime.datetime.now(datetime.UTC) + datetime.timedelta(days=400)
    identity = certificates.make_broker_identity(authority, ["127.0.0.1"], begins)
    with Mosquitto(tmp_path / "broker", tls=identity) as broker:
        # The unix port's TLS reads the system's clock, so only the date offered can be seen.
        board.boot(link(broker.port, authority.certificate_pem))
        board.run_until(f"(hw.rtc or 0) > {int(begins.timestamp())}")
    assert board("up.state") == "bad_certificate"


def test_handlers_get_their_messages_and_bad_ones_stop_nothing(farm, board):
    board.boot(farm.link).drain()
    stream = board("rig.spool.stream")
    for suffix, payload in [
        ("chunk", bytes(100_000)),
        ("command", b"{not JSON"),
        ("ack", b"\xff"),
        ("ack", json.dumps({"stream": stream, "seq": 99})),
        ("chunk", bytes(4096)),
        ("command", b'{"v":1}'),
    ]:
        farm.publish(suffix, payload)
    board.run_until("len(rig.heard) == 2", speed=1)
    assert board("rig.heard") == [4096, {"v": 1}]
    board("rig.measure(1)")
    board.drain()
    assert seqs(farm) == [0]


def test_low_power_keeps_the_radio_off_between_uploads_and_hears_retained_messages(farm, board):
    board.boot(farm.link, low_power=True).run_until("up.state == 'sleeping'")
    farm.publish("command", b'{"v":1}', retain=True)
    joins = board("len(hw.joins_ms)")
    board("for _ in range(29): rig.measure(1); up.poll()")
    assert board("hw.radio, len(hw.joins_ms), rig.heard") == [False, joins, []]
    board.run_until("not rig.backlog() and not hw.radio")
    assert seqs(farm) == list(range(29))
    assert board("rig.heard") == [{"v": 1}]
    eventually(lambda: farm.statuses[-1].get("latest", {}).get("seq") == 28)
    assert states(farm) == ["online", "sleeping"]


def test_waking_turns_the_radio_on_at_once_and_sends_the_interval_in_progress(farm, board):
    board.boot(farm.link, low_power=True).run_until("up.state == 'sleeping'")
    assert board("up.publish('fetch', b'{}')") is False
    board("up.wake(); up.poll()")
    assert board("hw.radio")
    board.run_for(55)
    assert board("up.publish('fetch', b'{}')") is True
    board("up.record({'rpm': 0.0})")
    board.run_until("not hw.radio", speed=20)
    assert [reading.rpm for reading in farm.stored()] == [0]


def test_low_power_turns_the_radio_off_though_the_host_is_away(farm, board):
    farm.stop_host()
    board.boot(farm.link, low_power=True)("rig.measure(3); up.poll()")
    board.run_until("not hw.radio and up.state == 'no_host'", speed=20)
    assert board("rig.backlog()") == 3
