import json
import logging
import random
import sqlite3
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pumpmath.reading import FIELDS, VALUES
from spiralwatch.config import reference_pump
from spiralwatch.health import Health
from spiralwatch.ingest import inbox, messages
from spiralwatch.ingest.inbox import Message
from spiralwatch.ingest.intake import Intake
from spiralwatch.reading import Reading
from spiralwatch.storage.boards import BoardLog
from spiralwatch.storage.readings import ReadingLog
from spiralwatch.storage.set_aside import SetAside
from spiralwatch.storage.streams import MAX_RUNS, Seen
from tests.sender import START, minutes, readings_message

NOW = START + 400 * 86_400
PUMP = reference_pump("ondas")


class Host:
    def __init__(self, journal):
        self.journal, self.health, self.acks = journal, Health(), []
        self.intake = Intake({"ondas": PUMP}, journal, lambda: NOW, self.health, self._publish)

    def _publish(self, topic, payload, retain):
        assert topic == "spiralwatch/ondas/ack"
        self.acks.append(json.loads(payload))
        return True

    def receive(self, payload, topic="readings", pump="ondas", retained=False):
        self.intake.receive(Message(pump, topic, payload, retained))
        self.intake.step(0)

    def send(self, rows, **more):
        self.receive(readings_message(rows, **more))
        return self.acks[-1]["seq"]

    def stored(self):
        return list(ReadingLog(self.journal).between("ondas"))

    def refused(self):
        return {cause: it["count"] for cause, it in self.health.summary()["refused"].items()}


@pytest.fixture
def host(journal):
    return Host(journal)


def test_the_hosts_reading_has_the_shared_fields_in_order():
    assert Reading._fields == FIELDS


def test_rows_are_stored_with_estimated_flow_and_then_acknowledged(host):
    host.send(minutes([0, 1]))
    assert host.acks == [{"stream": "9f2c41d0", "seq": 1, "time": NOW}]
    first = host.stored()[0]
    assert (first.time, first.rpm, first.head_m, first.calibrated) == (START, 5, None, 0)
    assert first.flow_lph == pytest.approx(130, rel=0.01)


def test_a_senders_own_flow_is_kept_and_unknown_fields_are_reported(host):
    host.send([[7, 99.5, 0, START]], fields=["moon", "flow_lph", "seq", "time"])
    assert [reading.flow_lph for reading in host.stored()] == [99.5]
    assert "'moon'" in host.health.summary()["refused"]["unknown_field"]["last"]


def test_a_message_with_no_rows_fetches_the_time(host):
    assert host.send([]) == -1
    assert host.acks[0]["time"] == NOW


def test_the_ack_waits_at_a_gap_until_it_is_filled(host):
    assert host.send(minutes([5, 6])) == -1
    assert host.send(minutes([0, 1, 3])) == 1
    assert host.send(minutes([2, 4])) == 6


def test_the_ack_passes_what_the_board_dropped_and_a_straggler_is_still_kept(host):
    host.send(minutes([0]))
    assert host.send(minutes([10, 11]), oldest=10) == 11
    host.send(minutes([4]))
    assert [reading.seq for reading in host.stored()] == [0, 4, 10, 11]


def test_shuffled_and_repeated_messages_store_each_reading_once(host):
    chunks = [range(start, start + 7) for start in range(0, 200, 5)] * 2
    random.Random(1).shuffle(chunks)
    sent = set()
    for chunk in chunks:
        sent.update(chunk)
        assert host.send(minutes(chunk)) == min(set(range(300)) - sent) - 1
    assert [reading.seq for reading in host.stored()] == list(range(202))


def test_a_replaced_board_starts_again_from_zero_and_overwrites_nothing(host):
    host.send(minutes([0, 1]))
    assert host.send(minutes([0], rpm=4), stream="new") == 0
    assert [reading.rpm for reading in host.stored()] == [5, 4, 5]
    points = host.journal.db.execute("SELECT DISTINCT time, tie_us FROM readings").fetchall()
    assert len(points) == 3


@pytest.mark.parametrize("time", [4_102_444_800, 946_684_900, 1_780_272_000_000, None, "noon"])
def test_an_impossible_time_is_replaced_and_marked_and_the_order_kept(host, time):
    assert host.send([[0, time, 5], [1, time, 6]]) == 1
    assert [(r.time, r.rpm, r.approx) for r in host.stored()] == [(NOW - 60, 5, 1), (NOW, 6, 1)]
    assert json.loads(SetAside(host.journal).newest(1)[0].text)["row"] == [1, time, 6]


@pytest.mark.parametrize(
    "value", ["NaN", "-Infinity", "1e999", '"5"', "true", "[5]", "-1", "9" * 99]
)
def test_a_bad_value_becomes_null_and_the_rest_of_the_reading_is_kept(host, value):
    payload = readings_message([[0, START, "?", 5.6]], fields=["seq", "time", "rpm", "head_m"])
    host.receive(payload.replace(b'"?"', value.encode()))
    assert [(reading.rpm, reading.head_m) for reading in host.stored()] == [(None, 5.6)]
    assert host.acks[0]["seq"] == 0
    assert host.refused() == {"bad_value": 1}


@pytest.mark.parametrize("bad", [[1, START], "junk", [None, START, 5], [-4, START, 5], []])
def test_one_bad_row_is_set_aside_and_does_not_hold_up_the_board(host, bad):
    assert host.send([*minutes([0]), bad, *minutes([2])]) == 2
    assert [reading.seq for reading in host.stored()] == [0, 2]
    assert json.loads(SetAside(host.journal).newest(1)[0].text)["row"] == bad


def test_a_row_of_junk_never_takes_the_place_of_a_real_reading(host):
    assert host.send([*minutes([0]), "junk", *minutes([1]), "junk"]) == 1
    assert host.send(["junk", *minutes([5])]) == 1
    assert host.send(minutes([2, 3, 4])) == 5
    assert len(host.stored()) == 6


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"", "malformed"),
        (b"\xff\xfe\xfd", "malformed"),
        (b"[1]", "malformed"),
        (b"[" * 100_000, "malformed"),
        (readings_message(minutes([0]), stream=7), "malformed"),
        (readings_message(minutes([0]), oldest=-1), "malformed"),
        (readings_message(minutes([0]), fields=["seq", "rpm", "rpm"]), "malformed"),
        (readings_message(minutes([0]), fields=[["seq"]]), "malformed"),
        (readings_message(minutes([0]), v=2), "unknown_version"),
        (readings_message(minutes(range(5001))), "oversized"),
        (readings_message(minutes([0]), padding="x" * 600_000), "oversized"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_counted_by_cause_and_stops_nothing(host, payload, cause):
    host.receive(payload)
    assert (host.refused(), host.acks) == ({cause: 1}, [])
    assert host.send(minutes([0])) == 0


def test_an_unknown_pump_is_reported_and_neither_stored_nor_acknowledged(host):
    host.receive(readings_message(minutes([0])), pump="stranger")
    assert "stranger" in host.health.summary()["refused"]["unknown_pump"]["last"]
    assert (host.acks, ReadingLog(host.journal).last_id()) == ([], 0)


def test_a_flood_of_bad_messages_is_all_counted_but_logged_once(host, caplog):
    with caplog.at_level(logging.WARNING):
        for _ in range(1000):
            host.receive(b"{")
    assert host.refused() == {"malformed": 1000}
    assert len(caplog.records) == 1
    assert "not JSON" in caplog.text


def test_a_full_disk_acknowledges_nothing_and_loses_nothing(host):
    pages = host.journal.db.execute("PRAGMA page_count").fetchone()[0]
    host.journal.db.execute(f"PRAGMA max_page_count = {pages}")
    with pytest.raises(sqlite3.OperationalError, match="full"):
        host.send(minutes(range(2000)))
    assert (host.acks, host.stored()) == ([], [])
    host.journal.db.execute("PRAGMA max_page_count = 1000000")
    host.intake.step(0)
    assert (host.acks[0]["seq"], len(host.stored())) == (1999, 2000)


def test_gaps_are_bounded_and_the_awaited_row_always_gets_in(host):
    assert host.send(minutes(range(2, 2 * MAX_RUNS + 10, 2))) == -1
    assert host.refused() == {"too_many_gaps": 4}
    assert host.send(minutes(range(2 * MAX_RUNS + 10))) == 2 * MAX_RUNS + 9
    assert len(host.stored()) == 2 * MAX_RUNS + 10


def test_the_status_makes_the_page_current_and_the_last_will_keeps_its_facts(host):
    host.send(minutes([0]))
    status = {"v": 1, "state": "online", "backlog": 9, "latest": {"time": NOW, "rpm": 4}}
    host.receive(json.dumps(status).encode(), "status")
    host.receive(b"offline", "status")
    boards = BoardLog(host.journal)
    board = boards.statuses()["ondas"]
    assert (board.state, board.heard, board.report) == ("offline", NOW, {"backlog": 9})
    assert boards.latest()["ondas"].rpm == 4
    assert len(host.stored()) == 1


def test_a_retained_status_with_no_true_time_is_not_taken_for_the_present(host):
    status = {"v": 1, "latest": {"seq": 3, "time": None, "rpm": 4}}
    host.receive(json.dumps(status).encode(), "status", retained=True)
    assert BoardLog(host.journal).latest() == {}


@given(st.lists(st.integers(0, 40)), st.integers(0, 40))
def test_seen_agrees_with_a_plain_set(seqs, oldest):
    seen, plain = Seen([]), set()
    for seq in seqs:
        assert seen.add(seq) == (seq not in plain)
        plain.add(seq)
    assert seen.unbroken_until(oldest) == min(set(range(oldest, 99)) - plain) - 1


ANY = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(FIELDS), inner),
    max_leaves=6,
)
ROW = st.tuples(st.integers(0, 9) | ANY, st.just(START) | ANY, ANY, ANY) | ANY


def check_parsers(payload):
    """Each parser gives values that are in range, or says why not."""
    readings = []
    for parse in (
        lambda: [row.reading for row in messages.parse_readings(payload, PUMP, NOW).rows],
        lambda: [messages.parse_status(payload, PUMP, NOW, fresh=True).latest],
    ):
        try:
            readings += filter(None, parse())
        except messages.BadMessage as bad:
            assert str(bad).isascii()
    for reading in readings:
        assert messages.EARLIEST_TIME <= reading.time <= NOW + messages.MAX_AHEAD_S
        for value, (_, _, low, high) in zip(reading[2:], VALUES, strict=True):
            assert value is None or low <= value <= high


@settings(max_examples=150)
@given(st.lists(ROW, max_size=4), ANY)
def test_fuzzed_rows_and_statuses_never_break_the_parser(rows, latest):
    check_parsers(readings_message(rows, ["seq", "time", "rpm", "head_m"], latest=latest))


def near_limits(low, high):
    edges = st.sampled_from([low, high, low - 1, high + 1, float(high), None, True, "5"])
    return st.integers(low, high) | st.floats(low, high) | edges


@st.composite
def nearly_flawless(draw):
    values = draw(st.lists(st.sampled_from(VALUES), max_size=3, unique=True))
    columns = {name: near_limits(low, high) for name, _, low, high in values}
    columns["seq"] = st.integers(-1, 99) | st.just(messages.MAX_SEQ - 1)
    columns["time"] = st.sampled_from([START, START, NOW + 3600, NOW + 3601, START + 0.5, 5])
    fields = draw(st.permutations(list(columns)))
    rows = st.lists(st.tuples(*map(columns.get, fields)), min_size=1, max_size=2)
    return readings_message(draw(rows), fields, oldest=draw(st.integers(0, 3)))


@settings(max_examples=200)
@given(nearly_flawless())
def test_a_message_reads_the_same_whether_it_is_checked_at_once_or_row_by_row(payload):
    with_nan = payload.replace(b"{", b'{"unused": NaN, ', 1)  # which msgspec refuses
    assert messages.parse_readings(payload, PUMP, NOW) == messages.parse_readings(
        with_nan, PUMP, NOW
    )


def test_fuzzed_bytes_never_break_the_parser():
    chance = random.Random(7)
    good = readings_message(minutes(range(3)), oldest=0, latest={"seq": 1, "time": START, "rpm": 5})
    for _ in range(5000):
        payload = bytearray(good)
        for _ in range(chance.randint(1, 4)):
            place = chance.randrange(len(payload))
            piece = chance.choices(b'0123456789e-.,:"[]{}\\\xff', k=chance.randint(0, 3))
            payload[place : place + chance.randint(0, 3)] = piece
        check_parsers(bytes(payload))


def test_a_burst_larger_than_the_inbox_waits_for_the_journal_and_is_all_stored(host, monkeypatch):
    monkeypatch.setattr(inbox, "MAX_BYTES", 2000)
    rows = minutes(range(1000))
    burst = [readings_message(rows[at : at + 10]) for at in range(0, len(rows), 10)]
    network = threading.Thread(
        target=lambda: [host.intake.receive(Message("ondas", "readings", m, False)) for m in burst]
    )
    network.start()
    while network.is_alive() or host.intake.waiting():
        host.intake.step(0.01)
    assert (len(host.stored()), host.refused()) == (1000, {})
