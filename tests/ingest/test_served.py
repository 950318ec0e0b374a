"""A real `serve` and Mosquitto, with the computer's clock set wrongly by libfaketime."""

import contextlib
import json
import time
from pathlib import Path

import pytest

from spiralwatch.cli import main
from spiralwatch.reading import Reading
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import ReadingLog
from tests.host import Host, write_site
from tests.ingest.farm import DAY, FIELDS, HOUR, STEP, row
from tests.sender import Sender, readings_message
from tests.servers import eventually, lacking


class WrongHost(Host):
    def __init__(self, site_file):
        super().__init__(site_file)
        library = next(Path("/usr/lib").glob("**/faketime/libfaketimeMT.so.1"), None)
        self._error = site_file.with_name("faketime")
        self.set_error(0)
        self.command[:0] = [
            "env",
            f"LD_PRELOAD={library or lacking('faketime is not installed')}",
            f"FAKETIME_TIMESTAMP_FILE={self._error}",
            "FAKETIME_NO_CACHE=1",
            "FAKETIME_DONT_FAKE_MONOTONIC=1",
        ]

    def set_error(self, seconds):
        self._error.with_suffix(".new").write_text(f"{seconds:+d}")
        self._error.with_suffix(".new").replace(self._error)


class Site(contextlib.ExitStack):
    def __init__(self, folder, broker):
        super().__init__()
        self.file = write_site(folder, broker, pumps={"ondas": {"interval_s": STEP}})
        self.host, self.now = WrongHost(self.file), int(time.time())
        self.journal = self.enter_context(contextlib.closing(Journal(folder / "data")))
        self.readings = ReadingLog(self.journal)
        self.sender = self.enter_context(Sender(broker.port))

    def start(self, error_s):
        self.host.set_error(error_s)
        self.enter_context(self.host)
        eventually(lambda: self.host.part("broker")["ok"])

    def send(self, rows, **more):
        """Returns the ack."""
        acks = len(self.sender.heard)
        self.sender.send("ondas", readings_message(rows, FIELDS, **more))
        return json.loads(eventually(lambda: self.sender.heard[acks:])[-1][1])

    def alarms(self):
        eventually(lambda: self.host.part("alarms")["behind"] == 0)
        return [alarm["cause"] for alarm in self.host.get("/api/alarms")]


@pytest.fixture
def site(tmp_path, broker):
    with Site(tmp_path, broker) as site:
        yield site


def test_a_jam_is_seen_after_two_readings_from_twelve_hours_ahead(site):
    site.start(0)
    site.send([row(0, site.now)])
    site.host.set_error(12 * HOUR)
    told = site.send([])
    site.send([row(seq, site.now + 12 * HOUR + seq) for seq in (1, 2)])
    for n in range(1, 19):
        site.host.set_error(n * STEP)
        ack = site.send([row(2 + n, site.now + n * STEP, jammed=True)])
    assert site.alarms() == ["obstruction"]
    assert site.host.get("/api/pumps")[0]["latest"]["seq"] == 20
    assert ("time" in told, "time" in ack) == (False, True)


def test_a_start_a_year_ahead_deletes_nothing(site):
    days = [Reading(n, site.now - (399 - n) * DAY, interval_s=DAY) for n in range(400)]
    site.readings.append("ondas", "old", days)
    for follower in ("alarms", "hours"):
        site.journal.advance(follower, 400)
    site.start(365 * DAY)
    eventually(lambda: site.host.part("retention")["ok"])
    assert len(list(site.readings.between("ondas"))) == 400
    assert "clock_jump" in site.host.log.read_text()


def test_a_backlog_that_meets_a_clock_three_days_behind_keeps_its_times(site):
    site.start(-3 * DAY)
    rows = [row(seq, site.now - (429 - seq) * STEP, 100 <= seq < 244) for seq in range(430)]
    acks = [site.send(rows[at : at + 10]) for at in range(0, 430, 10)]
    doubted = not site.host.part("clock")["ok"]
    site.host.set_error(0)
    kept = {reading.time for reading in site.readings.between("ondas")}
    assert sum(sent[1] in kept for sent in rows) == 430
    assert site.alarms() == ["obstruction"]
    assert doubted and not any("time" in ack for ack in acks)
    eventually(site.host.caught_up)
    assert site.send([])["time"] == pytest.approx(time.time(), abs=60)


def test_status_fails_and_names_a_pump_with_two_boards(site, capsys):
    site.start(0)
    for stream in ("first", "second"):
        site.send([row(seq, site.now - (5 - seq) * STEP) for seq in range(6)], stream=stream)
    assert len(list(site.readings.between("ondas"))) == 6
    assert main(["status", "--config", str(site.file)])
    assert "Two boards are sending as ondas" in capsys.readouterr().out
