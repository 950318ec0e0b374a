"""Wire the parts together. After the intake, each follows the journal at its own pace."""

import contextlib
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from spiralwatch.alarms import watch
from spiralwatch.analysis import waiting
from spiralwatch.analysis.ledger import Ledger
from spiralwatch.clock import Clock
from spiralwatch.config import Site
from spiralwatch.errors import UserError
from spiralwatch.health import Health
from spiralwatch.ingest.broker import BrokerLink
from spiralwatch.ingest.inbox import Message
from spiralwatch.ingest.intake import Intake
from spiralwatch.notify.notifier import Notifier
from spiralwatch.remote import courier
from spiralwatch.service import home_assistant
from spiralwatch.service.worker import Worker
from spiralwatch.storage import history, retention
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import INFLUX_CURSOR, ReadingLog
from spiralwatch.web.demo_controls import DemoControls
from spiralwatch.web.server import WebServer

FOLLOW_EVERY_S = 0.2
PRUNE_EVERY_S = 600


class Service:
    """The host, from `start` to `stop`, or for the length of a `with` block."""

    def __init__(
        self, site: Site, clock: Clock = time.time, demo: DemoControls | None = None
    ) -> None:
        self.site, self.clock, self._demo = site, clock, demo
        self.health = Health()
        self._workers: list[Worker] = []
        self._running = contextlib.ExitStack()

    def start(self) -> Self:
        site, clock, health = self.site, self.clock, self.health
        with contextlib.ExitStack() as stack:
            self.journal = journal = stack.enter_context(
                contextlib.closing(Journal(site.data_path))
            )
            stack.enter_context(contextlib.closing(_claim(site.data_path)))
            self.link = link = BrokerLink(site, health, f"spiralwatch-{journal.identity()}")
            web = WebServer(site, journal, clock, health, link.publish, self._demo)
            self.url = web.url
            web.start()
            stack.callback(web.stop)
            self._add_followers(stack)
            if site.home_assistant:
                self._add_home_assistant()
            self._add_intake(stack, self._add_courier())
            for worker in self._workers:
                worker.start()
            stack.callback(self._finish_workers)
            link.start()
            stack.callback(link.stop)
            self._running = stack.pop_all()
        return self

    def stop(self) -> None:
        self._running.close()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _add_courier(self) -> courier.Courier:
        link = self.link
        offers = courier.Courier(self.site, self.journal, self.clock, self.health, link.publish)
        for topic in courier.TOPICS:
            link.listen(topic, offers.receive)
        link.on_connect(offers.connected)
        self._workers.append(Worker("offers", offers.step, 0, self.health))
        return offers

    def _add_intake(self, stack: contextlib.ExitStack, offers: courier.Courier) -> None:
        intake = Intake(self.site.pumps, self.journal, self.clock, self.health, self.link.publish)

        def receive_status(message: Message) -> None:
            intake.receive(message)
            offers.receive(message)

        self.link.listen("readings", intake.receive, qos=1)
        self.link.listen("status", receive_status)
        self.health.watch_backlog("journal", intake.waiting)
        self._workers.append(Worker("journal", intake.step, 0, self.health))
        stack.callback(_drain, intake)

    def _add_followers(self, stack: contextlib.ExitStack) -> None:
        site, journal, clock, health = self.site, self.journal, self.clock, self.health
        alarms = watch.AlarmWatch(site, journal, clock, lambda: self.link.listening)
        followers: dict[str, tuple[str, Callable[[], bool]]] = {
            "alarms": (watch.CURSOR, alarms.step),
            "history": (history.CURSOR, Ledger(site.pumps, journal).step),
        }
        if site.influxdb:
            # The client takes a second and tens of MB to load, so only a site that uses it does.
            from spiralwatch.storage.influx_api import InfluxApi
            from spiralwatch.storage.influx_feed import InfluxFeed

            api = stack.enter_context(contextlib.closing(InfluxApi(site.influxdb)))
            followers["influxdb"] = (INFLUX_CURSOR, InfluxFeed(api, journal, clock, health).step)
        for part, (cursor, step) in followers.items():
            health.watch_backlog(part, _behind(journal, cursor))
            self._workers.append(Worker(part, step, FOLLOW_EVERY_S, health))

        notifier = stack.enter_context(contextlib.closing(Notifier(site, journal, clock, health)))
        self._workers.append(Worker("outbox", notifier.step, FOLLOW_EVERY_S, health))

        def prune() -> bool:
            cursors = [cursor for cursor, _ in followers.values()]
            return retention.prune(journal, clock() - site.journal.keep_days * 86_400, cursors)

        self._workers.append(Worker("retention", prune, PRUNE_EVERY_S, health))
        river = waiting.RiverWatch(journal, clock)
        self._workers.append(Worker("waiting", river.step, waiting.LOOK_EVERY_S, health))

    def _add_home_assistant(self) -> None:
        link, rest_s = self.link, home_assistant.LOOK_EVERY_S
        feed = home_assistant.HomeAssistantFeed(self.site, self.journal, self.clock, link.publish)
        link.on_connect(feed.connected)
        self._workers.append(Worker("home_assistant", feed.step, rest_s, self.health))

    def _finish_workers(self) -> None:
        for worker in self._workers:
            worker.finish.set()
        while self._workers:
            self._workers.pop().join()


def _behind(journal: Journal, cursor: str) -> Callable[[], int]:
    readings = ReadingLog(journal)
    return lambda: -journal.cursor(cursor) + readings.last_id()


def _drain(intake: Intake) -> None:
    """Keep what the broker has handed over, for senders that never send again."""
    with contextlib.suppress(sqlite3.Error):
        while intake.step(wait_s=0):
            pass


def _claim(folder: Path) -> sqlite3.Connection:
    """Hold the folder against a second host. The system frees the lock however this one ends."""
    lock = sqlite3.connect(
        folder / "serve.lock", timeout=0, isolation_level=None, check_same_thread=False
    )
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError:
        lock.close()
        raise UserError(f"Another spiralwatch is already serving from {folder}.") from None
    return lock
