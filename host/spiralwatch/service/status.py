"""Ask how a site is doing, from outside: the running host if it answers, and the journal."""

import contextlib
import json
import time
import urllib.error
import urllib.request
from typing import Any

from spiralwatch.config import Site
from spiralwatch.notify.channels import channels_of
from spiralwatch.notify.sending import WRONG_URL, service_of
from spiralwatch.remote.offers import OfferLog
from spiralwatch.storage.alarms import AlarmLog
from spiralwatch.storage.boards import BoardLog
from spiralwatch.storage.journal import FILE_NAME, Journal
from spiralwatch.storage.readings import INFLUX_CURSOR, ReadingLog
from spiralwatch.storage.set_aside import SetAside

SET_ASIDE_SHOWN = 5


def site_status(site: Site) -> dict[str, Any]:
    """What /healthz says, with each pump's board and what has been set aside."""
    status = _ask_host(site)
    status |= {"pumps": {}, "set_aside": {"count": 0, "newest": []}}
    _add_wrong_urls(site, status)
    if not (site.data_path / FILE_NAME).exists():
        return status
    with contextlib.closing(Journal(site.data_path)) as journal:
        if site.influxdb and "influxdb" not in status["parts"]:
            behind = ReadingLog(journal).last_id() - journal.cursor(INFLUX_CURSOR)
            status["parts"]["influxdb"] = _down("Nothing is writing to it.", behind)
        set_aside = SetAside(journal)
        newest = [entry._asdict() for entry in set_aside.newest(SET_ASIDE_SHOWN)]
        status["set_aside"] = {"count": set_aside.count(), "newest": newest}
        status["pumps"] = _pumps(site, journal)
    return status


def _ask_host(site: Site) -> dict[str, Any]:
    url = site.web.local_url(site.web.port)
    request = urllib.request.Request(f"{url}/healthz")
    if site.web.password:
        request.add_header(
            "Authorization", f"Bearer {site.web.password}".encode().decode("latin-1")
        )
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        try:
            response = opener.open(request, timeout=10)
        except urllib.error.HTTPError as unhealthy:
            response = unhealthy
        with response:
            summary: dict[str, Any] = json.load(response)
        if "parts" in summary:
            return summary
        problem = f"The host at {url} refuses this site file's web.password."
    except (OSError, ValueError):
        problem = (
            f"spiralwatch serve is not answering at {url}; boards keep their readings meanwhile."
        )
    return {"ok": False, "parts": {"serve": _down(problem, None)}, "counts": {}, "refused": {}}


def _add_wrong_urls(site: Site, status: dict[str, Any]) -> None:
    """The host finds a URL to be wrong only with its first message."""
    part = status["parts"].get("notify") or _down("", None)
    said = part["problem"] or ""
    wrong = [c.label for c in channels_of(site) if c.label not in said and service_of(c) is None]
    if wrong:
        problem = f"{said} {', '.join(wrong)}: {WRONG_URL}.".strip()
        status["parts"]["notify"] = part | {"ok": False, "problem": problem}
        status["ok"] = False


def _down(problem: str, behind: int | None) -> dict[str, Any]:
    return {"ok": False, "problem": problem, "since": None, "behind": behind}


def _pumps(site: Site, journal: Journal) -> dict[str, Any]:
    boards, alarms, offers = BoardLog(journal), AlarmLog(journal), OfferLog(journal)
    statuses, latest, now = boards.statuses(), boards.latest(), time.time()
    reports = {pump: statuses[pump].report if pump in statuses else {} for pump in site.pumps}
    return {
        pump: {
            "state": statuses[pump].state if pump in statuses else None,
            "age_s": max(0, round(now - latest[pump].time)) if pump in latest else None,
            "board": reports[pump],
            "offers": offers.as_json(pump, reports[pump]),
            "alarms": [alarm.kind for alarm in alarms.active(pump)],
        }
        for pump in site.pumps
    }
