import pytest
from hypothesis import given
from hypothesis import strategies as st

from pumpnode.storing.spool import Spool
from pumpnode.storing.timekeeper import Timekeeper
from tests.delivery.board import FLASHED_S, link
from tests.delivery.rig import Hardware, Rig, held

DAY_S = 86_400
TRUE_S = FLASHED_S + 100 * DAY_S


@pytest.fixture
def boot(tmp_path):
    return lambda: Rig(link(0), str(tmp_path / "spool"))


def times(rig):
    return [(row["time"], row["approx"]) for row in held(rig.spool)]


def test_readings_from_before_the_clock_was_set_get_their_true_time_and_keep_it(boot):
    rig = boot()
    rig.measure(2)
    assert rig.clock.now() is None
    rig.clock.learn(TRUE_S)
    rig.measure(1)
    assert times(rig) == times(boot()) == [(TRUE_S - 60, 0), (TRUE_S, 0), (TRUE_S + 60, 0)]


def test_boots_that_never_learn_the_time_stay_in_order_between_the_true_times(boot):
    rig = boot()
    rig.measure(2)
    rig.clock.learn(TRUE_S)
    boot().measure(2)
    boot().measure(2)
    rig = boot()
    rig.measure(1)
    rig.clock.learn(TRUE_S + 301)
    stamps, approx = zip(*times(rig), strict=True)
    assert approx == (0, 0, 1, 1, 1, 1, 0)
    assert list(stamps) == sorted(set(stamps))


def test_a_saved_time_far_in_the_future_is_put_right(boot):
    rig = boot()
    rig.clock.learn(TRUE_S + 9000 * DAY_S)
    rig.measure(1)
    rig = boot()
    rig.measure(1)
    rig.clock.learn(TRUE_S)
    assert times(rig)[-1] == (TRUE_S, 0)
    assert boot().clock.certificate_date() == TRUE_S


def test_a_host_with_no_clock_or_a_late_ack_does_not_move_the_clock(boot):
    clock = boot().clock
    clock.learn(86)
    assert clock.now() is None
    clock.learn(TRUE_S)
    clock.learn(TRUE_S - 1)
    assert clock.now() == TRUE_S
    clock.learn(TRUE_S - 10)
    assert clock.now() == TRUE_S - 10


def attempts_to_suit(folder, saved_s, begins_s, ends_s):
    spool = Spool(str(folder))
    spool.last_unix_s = saved_s
    clock = Timekeeper(Hardware(), spool, FLASHED_S)
    for attempt in range(1, 100):
        if begins_s <= clock.certificate_date() <= ends_s:
            return attempt
        clock.certificate_was(expired=clock.certificate_date() > ends_s)
    return None


@given(saved_days=st.integers(0, 70 * 365), begins_days=st.integers(0, 39 * 365))
def test_a_wrong_saved_time_finds_a_ninety_day_certificate(tmp_path, saved_days, begins_days):
    saved_s, begins_s = (FLASHED_S + days * DAY_S for days in (saved_days, begins_days))
    assert attempts_to_suit(tmp_path, saved_s, begins_s, begins_s + 90 * DAY_S) <= 9


def test_no_date_is_found_for_a_certificate_that_expired_before_flashing(tmp_path):
    assert attempts_to_suit(tmp_path, TRUE_S, FLASHED_S - 90 * DAY_S, FLASHED_S - 1) is None


def test_the_total_is_exact_over_restarts_and_prefers_the_outlet_meter(boot):
    for _ in range(30):
        boot().uplink.record({"flow_lph": 30.0})  # half a litre
    rig = boot()
    rig.uplink.record({"flow_lph": 500.0, "outlet_lph": 0.0})
    rig.uplink.record({"flow_lph": 500.0, "outlet_lph": 120.0, "interval_s": 30})
    rig.uplink.record({"flow_lph": None})
    assert [row["total_l"] for row in held(rig.spool)][-4:] == [15, 15, 16, 16]
