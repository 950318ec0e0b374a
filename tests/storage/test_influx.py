import json
import time
import urllib.parse
import urllib.request

import pytest

from spiralwatch.config.site import Influx
from spiralwatch.errors import UserError
from spiralwatch.health import Health
from spiralwatch.reading import Reading
from spiralwatch.storage.alarms import Alarm, AlarmLog
from spiralwatch.storage.influx_api import InfluxApi
from spiralwatch.storage.influx_feed import InfluxFeed
from spiralwatch.storage.readings import INFLUX_CURSOR, ReadingLog
from spiralwatch.storage.set_aside import SetAside
from tests.sender import START
from tests.servers import InfluxDB, VictoriaMetrics, eventually


def feed_to(server, journal, **settings):
    return InfluxFeed(InfluxApi(Influx(server.url, **settings)), journal, lambda: START, Health())


def store(journal, count, **values):
    readings = [Reading(seq, START + 60 * seq, rpm=5, **values) for seq in range(count)]
    ReadingLog(journal).append("ondas", "s", readings)


def test_readings_and_alarms_reach_influxdb_1_6_in_a_database_made_for_them(influx, journal):
    store(journal, 2, head_m=0.00001, total_l=2**40)
    alarm = Alarm("ondas", "low_rpm", "slow_current", START)
    AlarmLog(journal).record_raised(alarm)
    feed = feed_to(influx, journal, bucket='rio "das" ondas')
    feed.step()
    assert influx.query("SELECT * FROM reading", 'rio "das" ondas')[1] == {
        "time": (START + 60) * 10**6,
        "pump": "ondas",
        "seq": 1,
        "rpm": 5,
        "head_m": 0.00001,
        "total_l": 2**40,
    }
    alarm.cleared = START + 600
    AlarmLog(journal).record_cleared(alarm)
    feed.step()
    (point,) = influx.query("SELECT * FROM alarm", 'rio "das" ondas')
    assert (point["kind"], point["cause"]) == ("low_rpm", "slow_current")
    assert (point["active"], point["cleared"]) == (0, START + 600)


def test_writing_again_after_a_crash_doubles_nothing_and_ties_overwrite_nothing(influx, journal):
    store(journal, 3)
    ReadingLog(journal).append(
        "ondas", "other", [Reading(n, START, rpm=4, approx=1) for n in (0, 1)]
    )
    feed_to(influx, journal).step()
    journal.advance(INFLUX_CURSOR, 0)
    feed_to(influx, journal).step()
    assert influx.query("SELECT count(rpm) FROM reading")[0]["count"] == 5


def test_an_outage_is_explained_and_then_caught_up(influx, journal):
    feed = feed_to(influx, journal)
    influx.kill()
    store(journal, 12_000)
    with pytest.raises(UserError, match=r"Cannot reach InfluxDB at .*: Connection refused\.$"):
        feed.step()
    assert feed.waiting() == 12_000
    influx.start()
    while feed.step():
        pass
    assert influx.query("SELECT count(rpm) FROM reading")[0]["count"] == 12_000


def test_points_of_the_wrong_type_or_past_retention_are_set_aside_and_block_nothing(
    influx, journal
):
    now = int(time.time())
    influx.query("CREATE DATABASE pumps WITH DURATION 30d")
    InfluxApi(Influx(influx.url)).write(f'reading,pump=x battery_v="full" {now * 10**6}')
    readings = [Reading(seq, now, rpm=5) for seq in range(20)]
    readings[3] = readings[3]._replace(battery_v=12.5)
    readings[11] = readings[11]._replace(time=now - 90 * 86_400)
    ReadingLog(journal).append("ondas", "s", readings)
    feed = feed_to(influx, journal)
    feed.step()
    stored = {point["seq"] for point in influx.query("SELECT seq FROM reading")}
    assert (set(range(20)) - stored, feed.waiting()) == ({3, 11}, 0)
    too_old, wrong_type = SetAside(journal).newest(9)
    assert "retention" in too_old.detail
    assert "type conflict" in wrong_type.detail
    assert "battery_v=12.5" in wrong_type.text


def test_wrong_credentials_are_reported_in_plain_words_and_nothing_is_dropped(tmp_path, journal):
    store(journal, 2)
    with InfluxDB(tmp_path / "influxdb", auth=True) as influx:
        influx.query("CREATE USER farm WITH PASSWORD 'água:1' WITH ALL PRIVILEGES")
        for wrong in ({"token": "hunter2"}, {"username": "farm", "password": "hunter2"}):
            with pytest.raises(UserError, match=f"refuses the {next(iter(wrong))}") as refusal:
                feed_to(influx, journal, **wrong).step()
            assert "hunter2" not in str(refusal.value)
        feed_to(influx, journal, username="farm", password="água:1").step()
        api = InfluxApi(Influx(influx.url, username="farm", password="água:1"))
        rows = api.query("SELECT seq FROM reading WHERE pump = $pump", {"pump": "ondas"})
    assert [row["seq"] for row in rows] == [0, 1]


def test_the_v2_write_api_is_used_where_a_server_has_it(tmp_path, journal):
    store(journal, 3)

    def ask(path):
        with urllib.request.urlopen(server.url + path) as response:
            return response.read().decode()

    with VictoriaMetrics(tmp_path / "victoria") as server:
        feed_to(server, journal, org="farm", token="secret").step()
        export = "/api/v1/export?" + urllib.parse.urlencode({"match[]": "reading_rpm"})
        series = json.loads(eventually(lambda: ask("/internal/force_flush") or ask(export)))
        assert 'vm_http_requests_total{path="/influx/write", protocol="influx"} 1' in ask(
            "/metrics"
        )
    assert series["metric"]["pump"] == "ondas"
    assert series["values"] == [5, 5, 5]
    assert series["timestamps"] == [(START + 60 * seq) * 1000 for seq in range(3)]
