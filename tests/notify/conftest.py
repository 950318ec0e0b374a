import threading
from datetime import UTC, datetime

import pytest

from spiralwatch.alarms.watch import AlarmWatch
from spiralwatch.config import parse_site
from spiralwatch.health import Health
from spiralwatch.notify.notifier import Notifier
from spiralwatch.notify.sending import Attempt
from spiralwatch.storage.alarms import Alarm, AlarmLog
from tests.notify.receivers import Webhook


class Host:
    """A notifier and the alarm watch on one journal, with a clock that the test moves."""

    def __init__(self, journal, folder, document):
        self.journal, self.alarms, self.health = journal, AlarmLog(journal), Health()
        self.now = int(datetime(2026, 6, 4, 7, 22, tzinfo=UTC).timestamp())
        self._folder, self._document = folder, {"pumps": {"ondas": {"name": "Ondas"}}, **document}
        self.restart()

    def restart(self, **changes):
        site = parse_site(self._document | changes, self._folder)
        self.notifier = Notifier(site, self.journal, lambda: self.now, self.health)
        self.watch = AlarmWatch(site, self.journal, lambda: self.now, lambda: True)

    def raise_alarm(self, pump="ondas", kind="low_rpm", cause="obstruction"):
        alarm = Alarm(pump, kind, cause, self.now, details={"lost_l_day": 3120})
        self.alarms.record_raised(alarm)
        return alarm

    def clear(self, alarm, **details):
        alarm.cleared, alarm.details = self.now, alarm.details | details
        self.alarms.record_cleared(alarm)

    def settle(self, after_s=0):
        """Move the clock, then step until the notifier has nothing more to do at that time."""
        self.now += after_s
        quiet_steps = 0
        while quiet_steps < 3:
            more = self.notifier.step()
            attempts = [each for each in threading.enumerate() if isinstance(each, Attempt)]
            for attempt in attempts:
                attempt.wait()
            quiet_steps = 0 if more or attempts else quiet_steps + 1

    @property
    def state(self):
        return self.health.summary()["parts"]["notify"]


@pytest.fixture
def unthrottled(monkeypatch):
    """Apprise waits a second between one target and the next."""
    monkeypatch.setattr("apprise.url.URLBase.throttle", lambda *_, **__: None)


@pytest.fixture
def start(journal, tmp_path):
    return lambda **document: Host(journal, tmp_path, document)


@pytest.fixture
def hook():
    with Webhook() as server:
        yield server


@pytest.fixture
def other_hook():
    with Webhook() as server:
        yield server


@pytest.fixture
def host(start, hook):
    return start(notify={"urls": [hook.url]})
