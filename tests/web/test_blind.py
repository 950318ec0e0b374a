"""When it is the host that cannot see, no page says that all is well or blames the board."""

import re
import sqlite3

import pytest
from markupsafe import escape

from spiralwatch.storage.alarms import AlarmLog
from tests.web.rig import Rig

PAGE = "/pumps/ondas"
REASSURING = ("All is well", "No alarm", ">Yes<", "Pumping", "Check the board", "Switched off")


@pytest.mark.parametrize("part", ["broker", "journal", "alarms", "clock"])
@pytest.mark.parametrize("age_s", [0, 7200])
def test_a_blind_host_says_so_whether_the_last_reading_is_fresh_or_old(journal, part, age_s):
    rig = Rig(journal, {"ondas": {}, "other": {}})
    rig.store(end=rig.now - age_s)
    rig.health.report(part, "It broke.")
    [trouble] = rig.health.blind()
    for path in ("/", PAGE):
        assert [words for words in REASSURING if words in rig.get(path).text] == []
    assert f"Not being watched. {escape(trouble.told('en').title)}" in rig.get("/").text
    assert trouble.told("pt-BR").action in rig.part("to-do", f"{PAGE}?lang=pt-BR")
    shown = rig.get("/api/pumps").json[0]
    assert (shown["state"], shown["blind"]) == ("blind", [part])
    assert 'spiralwatch_pump_blind{pump="ondas"} 1' in rig.get("/metrics").text
    rig.health.report(part, None)
    assert rig.get("/api/pumps/ondas").json["state"] == ("stale" if age_s else "ok")


def test_a_last_reading_from_the_future_is_no_news_of_the_present(rig):
    rig.store(end=rig.now + 12 * 3600)
    assert [words for words in ("All is well", ">Yes<") if words in rig.get(PAGE).text] == []
    assert rig.get("/api/pumps/ondas").json["state"] == "stale"


def test_only_the_pumps_that_a_trouble_blinds_are_marked(journal):
    rig = Rig(journal, {"ondas": {}, "twin": {}})
    for pump in rig.site.pumps:
        rig.store(pump)
    rig.health.report("twins:twin", "Two boards.", pumps=["twin"])
    rig.health.report("influxdb", "It refuses the token.")
    assert "All is well" in rig.part("to-do")
    assert re.findall("<h2>(.*)</h2>", rig.get("/").text) == ["twin", "ondas"]


def test_a_blind_host_still_shows_a_pumps_alarm_but_does_not_call_it_offline(rig):
    rig.alarm()
    rig.alarm(kind="offline", cause=None)
    rig.health.report("broker", "No answer.")
    shown = rig.get("/api/pumps/ondas").json
    assert (shown["state"], shown["alarms"]) == ("alarm", ["low_rpm"])
    assert "lost its MQTT broker" in rig.part("to-do")


def test_a_damaged_journal_is_named_on_the_page_and_in_the_api(rig, monkeypatch):
    def damaged(*_):
        raise sqlite3.DatabaseError("database disk image is malformed")

    monkeypatch.setattr(AlarmLog, "active", damaged)
    page, answer = rig.get(PAGE), rig.get("/api/pumps")
    assert (page.status_code, answer.status_code) == (503, 503)
    assert "cannot tell how the pumps are" in page.text
    assert "malformed" in answer.json["error"]
