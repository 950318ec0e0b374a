"""Set the demo up, and direct it: how fast time runs, and when the fault comes."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import tomlkit

from spiralwatch.alarms.wording import describe, describe_cleared
from spiralwatch.config import Site, load_site
from spiralwatch.demo.broker import EmbeddedBroker
from spiralwatch.demo.controls import Controls
from spiralwatch.demo.scenarios import SCENARIOS, Scenario
from spiralwatch.errors import UserError
from spiralwatch.service import Service
from spiralwatch.service.worker import Worker
from spiralwatch.simulate.board import SimulatedBoard
from spiralwatch.simulate.kinds import EXAMPLES
from spiralwatch.storage.alarms import AlarmLog
from spiralwatch.storage.boards import BoardLog
from spiralwatch.storage.journal import FILE_NAME, Journal
from spiralwatch.storage.readings import ReadingLog

PUMP_ID = "simulated"
SITE_FILE = "demo.toml"
SPEED = 150
REPOSITION_SPEED = 3  # a visitor needs time to move the wheel
HISTORY_S = 3 * 86_400  # so that baselines are learned and the charts have something to show
HEALTHY_S = 1800  # of simulated time, before the fault


class Demo:
    """Runs for the length of a `with` block. `say` is told what happens, a line at a time."""

    def __init__(
        self,
        folder: Path,
        port: int = 0,
        script: bool = True,
        influx_url: str | None = None,
        say: Callable[[str], None] = lambda line: None,
        kind: str = "spiral",
    ) -> None:
        self._folder, self._port, self._influx_url = folder, port, influx_url
        self._script, self._say = script, say
        self._kind, self._scenario = kind, SCENARIOS[kind]

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            broker = stack.enter_context(contextlib.closing(EmbeddedBroker()))
            self._site = site = self._write_site(broker.port)
            board = SimulatedBoard(site, PUMP_ID, self._folder / "board", speed=SPEED)
            self.board = stack.enter_context(board)
            _fill_history(site, self._scenario, int(board.clock()))
            self._controls = Controls(board)
            service = stack.enter_context(Service(site, board.clock, self._controls))
            self.url = service.url
            self._alarms, self._boards = AlarmLog(service.journal), BoardLog(service.journal)
            self._told = max((n for n, _, _ in self._alarms.events_after(0, -1)), default=0)
            self._fault_at = board.clock() + HEALTHY_S
            deadline = time.monotonic() + 10
            while not service.link.listening and time.monotonic() < deadline:
                time.sleep(0.02)
            board.run()
            director = Worker("demo", self._direct, 0.05, service.health)
            director.start()
            stack.callback(director.join)
            stack.callback(director.finish.set)
            self._running = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._running.close()

    def _write_site(self, broker_port: int) -> Site:
        path = self._folder / SITE_FILE
        if (self._folder / FILE_NAME).exists() and not path.exists():
            raise UserError(f"{self._folder} holds a real site's journal; give the demo its own.")
        if path.exists() and (kind := load_site(path).pump(PUMP_ID).kind) != self._kind:
            raise UserError(f"{self._folder} holds the demo of a {kind} pump; give each its own.")
        document: dict[str, Any] = {
            "data_dir": ".",
            "mqtt": {"port": broker_port},
            "wifi": {"ssid": "simulated"},
            "web": {"port": self._port},
            "pumps": {
                PUMP_ID: {**EXAMPLES[self._kind], **self._scenario.settings, "battery": True}
            },
        }
        if self._influx_url:
            document["influxdb"] = {"url": self._influx_url}
        self._folder.mkdir(parents=True, exist_ok=True)
        path.write_text(tomlkit.dumps(document), "utf-8")
        return load_site(path)

    def _direct(self) -> bool:
        status = self._boards.statuses().get(PUMP_ID)
        moving = status and status.state == "online" and status.report.get("reposition_s")
        self.board.speed = REPOSITION_SPEED if moving else SPEED
        if self._script and not self._controls.touched and self.board.clock() >= self._fault_at:
            self._controls.set_fault(PUMP_ID, self._scenario.fault, True)
            self._say(f"The simulated {self._scenario.happening}.")
        site, pump = self._site, self._site.pump(PUMP_ID)
        for position, event, alarm in self._alarms.events_after(self._told, 100):
            self._told = position
            wording = describe if event == "raised" else describe_cleared
            words = " ".join(filter(None, wording(alarm, pump, site.language, site.zone)[1:]))
            self._say(f"Alarm {alarm.kind} {event}: {words}")
        return False


def _fill_history(site: Site, scenario: Scenario, now: int) -> None:
    with contextlib.closing(Journal(site.data_path)) as journal:
        log = ReadingLog(journal)
        if not log.last_id():
            past = scenario.past(site.pump(PUMP_ID), now - HISTORY_S, now)
            log.append(PUMP_ID, "history", list(past))
