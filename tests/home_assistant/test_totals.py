"""The published totals leave out water in doubt, and never fall."""

import contextlib
import json
import shutil
import time

import pytest

from spiralwatch.errors import UserError
from spiralwatch.provision.restore import restore
from spiralwatch.service.backup import write_backup
from spiralwatch.service.home_assistant import marks
from spiralwatch.storage.history import History
from tests.home_assistant.hosting import Listener, minutes, serving
from tests.sender import START
from tests.servers import eventually

CLOSED_PIPE_M = 11


class Farm:
    def __init__(self, folder, broker, listener):
        self.folder, self.broker, self.listener = folder / "site", broker, listener
        self.backup, self.data, self.now = folder / "backup.zip", self.folder / "data", START

    @contextlib.contextmanager
    def serving(self, **site):
        with serving(self.folder, self.broker, lambda: self.now, **site) as host:
            eventually(lambda: host.link.listening)
            yield host

    def pump(self, first, end, litres, head_m=5.6):
        """Send some minutes, and wait for the total that they should bring."""
        self.now = START + 60 * (end - 1)
        self.listener.send("ondas", minutes(range(first, end), head_m))
        eventually(lambda: self.state()["time"] == self.now and self.state()["water_l"] == litres)

    def states(self):
        return [json.loads(state) for topic, state in self.listener.heard if "/state" in topic]

    def state(self):
        return (self.states() or [{"time": None}])[-1]

    def retain_mark(self, payload):
        self.listener.send("ondas", payload, "total", retain=True)

    def two_days_after_a_backup(self, **site):
        """Returns the mark that the broker held at the backup."""
        with self.serving(**site) as host:
            self.pump(0, 100, 200)
            write_backup(host.site, host.journal, self.backup, time.time())
            shutil.copytree(self.data, self.folder / "copy")
            old_mark = dict(self.listener.heard)["spiralwatch/ondas/total"]
            for first in range(100, 2980, 960):
                self.pump(first, first + 960, 2 * (first + 960))
            eventually(lambda: not host.health.summary()["parts"].get("influxdb", {}).get("behind"))
        return old_mark

    def restore(self):
        restore(self.backup, self.folder / "site.toml")


@pytest.fixture
def farm(tmp_path, broker):
    with Listener(broker) as listener:
        yield (farm := Farm(tmp_path, broker, listener))
    for total in ("water_l", "doubtful_l"):
        published = [state[total] for state in farm.states() if state[total] is not None]
        assert published == sorted(published)


def test_a_backlog_with_a_closed_pipe_is_given_beside_the_total(farm):
    with farm.serving():
        farm.pump(0, 100, 200)
        farm.pump(100, 400, 200, CLOSED_PIPE_M)
        eventually(lambda: farm.state()["doubtful_l"] == 600)


def test_litres_published_before_the_alarm_are_made_up_for_even_after_a_restart(farm):
    with farm.serving():
        farm.pump(0, 100, 200)
        farm.pump(100, 101, 202, CLOSED_PIPE_M)
        farm.pump(101, 200, 202, CLOSED_PIPE_M)
        eventually(lambda: farm.state()["doubtful_l"] == 200)
    with farm.serving() as host:
        farm.pump(200, 400, 600)
        assert History(host.journal).lifetime("ondas") == (600, 200)


@pytest.mark.parametrize("lost", ["the broker's mark", "the file of marks"])
def test_the_total_carries_on_from_where_it_was_before_a_restore(farm, lost):
    farm.two_days_after_a_backup()
    if lost == "the broker's mark":
        farm.restore()
        farm.retain_mark(b"")
    else:
        shutil.rmtree(farm.data)
        shutil.copytree(farm.folder / "copy", farm.data)
    for first in (2980, 2990):
        with farm.serving():
            eventually(lambda n=first: farm.state()["water_l"] == 2 * n)
            farm.pump(first, first + 10, 2 * (first + 10))


def test_what_influxdb_gives_back_later_is_not_counted_twice(farm, influx):
    farm.two_days_after_a_backup(influx=influx)
    farm.restore()
    with farm.serving():
        farm.pump(2980, 2990, 5980)
    with farm.serving(influx=influx) as host:
        eventually(lambda: History(host.journal).lifetime("ondas").litres == 5980)
        farm.pump(2990, 3000, 6000)


@pytest.mark.parametrize("old_mark", [True, False])
def test_on_a_new_disk_the_total_waits_for_the_boards_own(farm, old_mark):
    mark = farm.two_days_after_a_backup()
    shutil.rmtree(farm.data)
    farm.retain_mark(mark if old_mark else b"")
    farm.restore()
    with farm.serving():
        eventually(lambda: farm.state()["water_l"] is None)
        farm.pump(2980, 2990, 5982)  # the first reading after the gap is in both counts


def test_a_journal_that_starts_afresh_carries_on_too(farm):
    with farm.serving():
        farm.pump(0, 100, 200)
    shutil.rmtree(farm.data)
    with farm.serving():
        farm.pump(100, 110, 220)


def test_the_doubtful_water_that_version_0_1_published_stays_in_its_total(farm):
    with farm.serving() as host:
        farm.pump(0, 100, 200)
        farm.pump(100, 200, 200, CLOSED_PIPE_M)
        farm.pump(200, 300, 400)
        with host.journal.write() as db:
            db.execute("ALTER TABLE discovery_topics DROP COLUMN withdrawn")
            db.execute("UPDATE formats SET version = 1 WHERE part = 'home_assistant'")
    (farm.data / marks.FILE_NAME).unlink()
    farm.retain_mark(b"")
    with farm.serving():
        eventually(lambda: farm.state()["water_l"] == 600)
        farm.pump(300, 310, 620)


@pytest.mark.parametrize(
    "text",
    ["", "[]", "[" * 5000, '{"v":1}', '{"v":1,"published":[NaN,0],"time":1,"counted":[0,0]}'],
    ids=["empty", "list", "deep", "bare", "nan"],
)
def test_what_is_no_mark_is_ignored(tmp_path, text):
    (tmp_path / marks.FILE_NAME).write_text(f'{{"v": 1, "pumps": {{"ondas": {text}}}}}')
    assert (marks.load(tmp_path), marks.from_message(text.encode())) == ({}, None)


def test_the_marks_of_a_later_release_are_refused_by_name(tmp_path):
    (tmp_path / marks.FILE_NAME).write_text('{"v": 2}')
    with pytest.raises(UserError, match=r"totals\.json was written by a newer"):
        marks.load(tmp_path)
