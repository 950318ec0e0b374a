"""`spiralwatch calibrate`: the zero, the bucket test, and the trend in repeated ones."""

import contextlib
import io
import json
import time

import pytest

from pumpmath import spiral
from spiralwatch import firmware_files
from spiralwatch.alarms.states import States
from spiralwatch.config import reference_pump
from spiralwatch.reading import Reading
from spiralwatch.storage.alarms import Alarm, AlarmLog
from spiralwatch.storage.boards import BoardLog, BoardStatus
from spiralwatch.storage.bucket_tests import BucketLog, BucketTest
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import ReadingLog
from tests.commission.pumps import POND, RAM

DAY_S = 86_400


def journal_of(bank):
    return bank.enter_context(contextlib.closing(Journal(bank.site.data_path)))


def store(bank, age_s=5, uptime_s=600, **values):
    """A reading, and the status of a board that runs the site file's settings."""
    journal, now = journal_of(bank), int(time.time())
    ReadingLog(journal).append("ondas", "s", [Reading(0, now - age_s, interval_s=20, **values)])
    report = {"settings": firmware_files.settings_id(pump_of(bank)), "uptime_s": uptime_s}
    BoardLog(journal).record("ondas", BoardStatus("online", now, report, None))


def pump_of(bank):
    return bank.site.pumps["ondas"]


def ten_turns_l(head_m):
    return 10 * spiral.litres_per_turn(reference_pump().settings, head_m)


def test_a_bucket_test_during_a_leak_is_warned_of(bank):
    store(bank, rpm=5, head_m=4.5, flow_lph=130)
    AlarmLog(journal_of(bank)).record_raised(Alarm("ondas", "joint_leak", None, 1))
    (warning,) = bank.json("calibrate", "--litres", "3,6", "3,7", "3,6", usb=False)["warnings"]
    assert "joint_leak" in warning


def test_over_usb_the_board_measures_and_gets_the_result_with_no_host(bank):
    bank.write_site(
        pump={"lift_m": 0.2, "pressure_zero_m": 0.2}
    )  # what the simulated transducer is off by
    board = bank.plug_in(flashed=True)
    board.simulated.speed = 200

    def true_head_m():
        now = board.simulated.clock()
        return board.simulated.truth(now - 30, now - 10).head_m

    done = bank.json("calibrate", "--litres", "4,0", "4,1", "3,9")
    head_m = done["trend"]["tests"][0]["conditions"]["head_m"]
    assert head_m == pytest.approx(true_head_m(), abs=0.1)
    assert done["on_board"] and not done["warnings"]
    settings = json.loads((board.files / "a/settings.json").read_text())["settings"]
    assert settings["flow_factor"] == pytest.approx(4 / ten_turns_l(head_m), abs=0.001)
    board.gather_readings()

    bank.write_site()
    assert "The pump is running" in bank.refusal("calibrate", "--zero")
    board.river.inject("jam")
    board.gather_readings()
    zero_m = bank.json("calibrate", "--zero")["values"]["pressure_zero_m"]
    assert zero_m == pump_of(bank).board.pressure_zero_m
    assert zero_m == pytest.approx(0.2 + true_head_m(), abs=0.08)  # this hose is not opened


def test_a_stored_zero_adds_to_the_one_in_use_and_only_once(bank):
    bank.write_site(pump={"pressure_zero_m": 0.2})
    store(bank, rpm=0, flow_lph=0, head_m=0.15)
    assert bank.type("calibrate", "--zero", usb=False) == 0
    assert pump_of(bank).board.pressure_zero_m == 0.35 and "uncalibrated until" in bank.out
    assert "not taken with the site file's" in bank.refusal("calibrate", "--zero", usb=False)
    store(bank, uptime_s=3, rpm=0, flow_lph=0, head_m=0.15)  # the board has only just restarted
    assert "not taken with the site file's" in bank.refusal("calibrate", "--zero", usb=False)
    assert bank.json("calibrate", "--zero=-0,25", usb=False)["values"] == {"pressure_zero_m": -0.25}


@pytest.mark.parametrize(
    ("reading", "flags", "cause"),
    [
        ({"flow_lph": 130, "head_m": 0.2}, ["--zero"], "The pump is running"),
        ({"flow_lph": 0, "head_m": 4}, ["--zero"], "too much for a zero"),
        ({"flow_lph": 0}, ["--zero"], "gives no value"),
        ({"age_s": 600, "head_m": 0.1}, ["--zero"], "no fresh reading"),
        ({}, ["--zero", "35"], "must be from -20 to 20"),
        ({}, ["--zero", "--litres", "4"], "do them in turn"),
        ({}, ["--litres", "4.5", "45", "4.4"], "cannot both be right"),
        ({}, ["--litres", "4500", "4400", "4600"], "times the estimate"),
        ({}, ["--litres", "4,500"], "decimals or thousands"),
        ({}, ["--litres", "4.5,4.6,4.4"], "not a number of litres"),
        ({}, ["--litres", "nan"], "not a number of litres"),
        ({}, ["--litres", "0"], "over 0 litres"),
        ({}, ["--litres", "4", "--turns", "0"], "from 1 to"),
        ({}, ["--litres", "4", "--head", "90"], "no flow to compare"),
        ({}, [], "Say what to do"),
    ],
)
def test_a_mistake_gets_one_sentence_and_changes_nothing(bank, reading, flags, cause):
    store(bank, **reading)
    before = bank.site_file.read_text()
    assert cause in bank.refusal("calibrate", *flags, usb=False)
    assert bank.site_file.read_text() == before
    assert not BucketLog(journal_of(bank)).tests("ondas")


@pytest.mark.parametrize(
    ("pump", "reading", "litres", "flow_lph"),
    [
        ({}, {"rpm": 5, "head_m": 7.5}, ["3,9", "4 L", "4100ml"], 120),
        (RAM, {"beats_per_min": 60, "head_m": 12.5}, ["2.9,", "3,", "3.1"], 180),
        (POND, {"head_m": 12, "suction_m": -2.5}, ["39", "40", "41"], 14_400),
    ],
)
def test_after_a_bucket_test_the_estimate_is_what_was_caught(bank, pump, reading, litres, flow_lph):
    bank.write_site(pump=pump | {"flow_factor": 1.7})
    store(bank, age_s=3000, flow_lph=1, head_m=1)  # long before
    store(bank, age_s=300, flow_lph=0, head_m=2)  # stopped
    store(bank, flow_lph=1, **reading)
    assert not bank.json("calibrate", "--litres", *litres, usb=False)["warnings"]
    assert pump_of(bank).estimate_flow_lph(reading) == pytest.approx(flow_lph, rel=0.002)


def test_questions_lead_through_it_and_trials_that_disagree_are_warned_of(bank, monkeypatch):
    answers = io.StringIO("\nnão\n\n4,0\nfour\n4,8\n4,2\n")
    answers.isatty = lambda: True
    monkeypatch.setattr("sys.stdin", answers)
    assert bank.type("calibrate", usb=False) == 0
    assert "that of 10 turns" in bank.out and "'four' is not a number" in bank.out
    assert "trials differ by 18 %" in bank.out and "No head was measured" in bank.out
    assert pump_of(bank).flow_factor == pytest.approx(13 / 3 / ten_turns_l(None), abs=0.001)


def test_a_weep_shows_as_a_trend_where_a_change_of_head_does_not(bank):
    log, now = BucketLog(journal_of(bank)), time.time()

    def tested(days_ago, head_m, kept, scatter=0.01):
        litres = [kept * ten_turns_l(head_m) * (1 + n * scatter) for n in (-1, 0, 1)]
        log.add(
            "ondas", BucketTest(now - days_ago * DAY_S, "turns", 10, litres, {"head_m": head_m})
        )
        return log.trend(pump_of(bank))

    tested(120.01, 3, 1.9)  # miscounted, and redone
    tested(120, 3, 1)
    assert tested(90, 8, 1).loss_percent == pytest.approx(0, abs=0.01)  # 15 % fewer litres
    assert not tested(60, 6, 0.97).weeping
    assert not tested(45, 6, 0.93, scatter=0.1).weeping
    assert tested(30, 3, 0.91).weeping
    assert bank.type("calibrate", "--trend", usb=False) == 0
    assert "9 % less than at first" in bank.out

    trend = bank.json("calibrate", "--relearn", "--litres", 4, 4, 4, usb=False)["trend"]
    assert trend["repaired"] and [test["percent"] for test in trend["tests"]] == [100]
    assert "use --relearn there" in bank.out  # this journal has no readings
    assert States(journal_of(bank)).relearning_requested() == ["ondas"]
    assert len(log.tests("ondas")) == 7
