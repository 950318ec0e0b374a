"""The river's season, moves that nobody announced, and waiting for the river to change."""

import math
from types import SimpleNamespace

import pytest

from spiralwatch.analysis.waiting import LONGEST_WAIT_S, RiverWatch
from spiralwatch.cli import main
from spiralwatch.notify.plan import reminder_is_due
from spiralwatch.reading import Reading
from spiralwatch.storage.alarms import AlarmLog
from spiralwatch.storage.moves import MoveLog
from spiralwatch.storage.readings import ReadingLog
from tests.web.rig import NOON

DAY_S = 86_400
PAGE = "/pumps/ondas"


def store_days(rig, days, values_at, every_s=6 * 3600):
    """Readings up to now, with `values_at(days ago)`."""
    times = range(rig.now - days * DAY_S + every_s, rig.now + 1, every_s)
    readings = [
        Reading(time, time, interval_s=every_s, **values_at((rig.now - time) / DAY_S))
        for time in times
    ]
    ReadingLog(rig.journal).append("ondas", "stream", readings)
    rig.reckon()


def wetness(ago):
    """1 in the flood 140 days ago and -1 at low water; it is falling now, three quarters down."""
    return math.cos(2 * math.pi * (ago - 140.5) / 365)


def river(rig):
    return rig.get("/api/pumps/ondas").json["river"]


def recognise(rig, started, rpm_before=3.0, rpm_after=5.0):
    seen = SimpleNamespace(
        started=started, ended=started + 600, rpm_before=rpm_before, rpm_after=rpm_after
    )
    MoveLog(rig.journal).save_recognised(rig.site.pumps["ondas"], [seen])


def test_a_year_of_levels_says_where_the_river_stands(rig):
    store_days(rig, 400, lambda ago: {"level_m": 431 + 2 * wetness(ago), "current_ms": 0.5})
    shown = river(rig)
    assert (shown["by"], shown["percentile"], shown["trend"]) == ("level_m", 23, "falling")
    assert (shown["highest"][:10], shown["whole_year"]) == ("2026-01-12", True)
    card = rig.part("season")
    assert "Low water" in card and "Lower than on 77\xa0% of the 365 days" in card
    assert "Rio baixo" in rig.part("season", f"{PAGE}?lang=pt-BR")


def test_part_of_a_year_is_not_passed_off_as_a_season(rig):
    store_days(rig, 40, lambda ago: {"level_m": wetness(ago)})
    card = rig.part("season")
    assert "of the 40 days measured" in card and "less than a year" in card
    assert "Low water" not in card
    assert (river(rig)["whole_year"], river(rig)["lowest"]) == (False, None)


def test_a_few_days_give_no_rank_and_no_sensor_or_no_news_gives_nothing(rig):
    rig.store(current_ms=None, end=NOON - 5 * DAY_S)
    assert river(rig) is None
    store_days(rig, 3, lambda ago: {"current_ms": 0.5})
    assert "Too soon" in rig.part("season")
    rig.now += 2 * DAY_S
    assert 'id="season"' not in rig.get(PAGE).text


def test_the_current_shows_the_season_though_the_wheel_is_kept_in_good_water(rig):
    def current_ms(ago):  # every ten days it is moved to where the river runs at 0.52 m/s
        return 0.52 * math.exp(0.4 * (wetness(ago) - wetness(10 * math.ceil(ago / 10 + 1e-6))))

    store_days(rig, 365, lambda ago: {"current_ms": current_ms(ago)}, every_s=3 * 3600)
    for ago in range(10, 365, 10):
        recognise(rig, NOON - ago * DAY_S + 3600)
    assert river(rig)["by"] == "current_ms"
    assert river(rig)["percentile"] == pytest.approx(23, abs=4)
    assert "rough guide" in rig.part("season")


def test_a_move_that_nobody_announced_is_listed_with_its_gain_and_none_twice(rig):
    recognise(rig, NOON - DAY_S)
    rig.post(f"{PAGE}/reposition")
    recognise(rig, NOON + 300)
    announced, seen = rig.get("/api/pumps/ondas/moves").json
    assert (announced["announced"], seen["announced"]) == (True, False)
    assert (seen["before_lpd"], seen["gain_lpd"]) == (1875, 1250)  # 3,125 L a day at 5 rpm
    card = rig.part("moves")
    assert "+1,250 L a day" in card and card.count("seen in the readings") == 1


def live_on(rig, alarm, hours, **values):
    """Whether a reminder is due after some hours of these readings."""
    rig.now += hours * 3600
    rig.store(minutes=60 * hours, **{"current_ms": 0.36, "rpm": 2.9, "level_m": 1.0} | values)
    RiverWatch(rig.journal, lambda: rig.now).step()
    return reminder_is_due(AlarmLog(rig.journal).get(alarm.id), NOON, DAY_S, rig.now)


@pytest.mark.parametrize("change", [{"current_ms": 0.42}, {"level_m": 0.6}, {"rpm": 2.0}])
def test_reminders_wait_until_the_river_changes(rig, change):
    alarm = rig.alarm()
    rig.store(minutes=30, current_ms=0.1, rpm=0.0, moving=1)
    assert "No faster water" in rig.part("to-do")
    rig.post(f"/alarms/{alarm.id}/wait")
    assert not live_on(rig, alarm, 72, wave=0.05)
    assert "No reminders until the river changes" in rig.part("to-do")
    assert live_on(rig, alarm, 24, **change)
    assert "card alarm" in rig.part("to-do") and "No faster water" in rig.part("to-do")
    assert "The river has changed" in rig.part("to-do")


def test_a_wait_ends_after_four_months_and_yields_to_an_acknowledgement(rig):
    forgotten, seen = rig.alarm(), rig.alarm(kind="excess_head", cause="low_river")
    for alarm in (forgotten, seen):
        assert rig.post(f"/api/alarms/{alarm.id}/wait").json["waiting_since"]
    rig.post(f"/api/alarms/{seen.id}/acknowledge")
    rig.now += LONGEST_WAIT_S
    assert live_on(rig, forgotten, 1) and not live_on(rig, seen, 1)


@pytest.mark.parametrize("how", [{"cause": "obstruction"}, {"lasted": 60}])
def test_only_a_standing_alarm_of_the_river_can_wait_for_it(rig, how):
    alarm = rig.alarm(**how)
    assert "No faster water" not in rig.part("to-do")
    assert rig.post(f"/api/alarms/{alarm.id}/wait").status_code == 409


def test_the_command_waits_too_and_owns_up_to_having_no_fresh_readings(rig, tmp_path, capsys):
    site = tmp_path / "site.toml"
    site.write_text(f"data_dir = '{rig.journal.path.parent}'\n[pumps.ondas]\n")
    slow, jammed = rig.alarm(), rig.alarm(cause="obstruction")
    assert not main(["alarms", "wait", str(slow.id), "--config", str(site)])
    assert "waiting for the river since" in capsys.readouterr().out
    assert main(["alarms", "wait", str(jammed.id), "--config", str(site)])
    assert "slow or low river" in capsys.readouterr().err
    main(["alarms", "--config", str(site)])
    assert "No fresh readings of ondas" in capsys.readouterr().out
