"""The host's way to its boards when some are on the radio: a broker's link, with those added."""

import contextlib
import json
import queue
import threading
from collections.abc import Callable
from pathlib import Path

from pumpmath.radio.airtime import Allowance
from spiralwatch.clock import Clock
from spiralwatch.config import Site
from spiralwatch.health import Health
from spiralwatch.ingest.broker import BrokerLink
from spiralwatch.ingest.inbox import Message
from spiralwatch.radio.gateway import Gateway
from spiralwatch.radio.receiver import Receiver

PART = "radio"
AIRTIME_FILE = "airtime.json"
_LOOK_AGAIN_S = 1.0
_FOR_BOARDS = ("ack", "command", "settings", "update", "chunk")


class RadioLink:
    """It is used as a BrokerLink is. A site that has no use for a broker connects to none."""

    def __init__(self, site: Site, health: Health, client_id: str, clock: Clock) -> None:
        assert site.radio
        self._pumps, self._health = list(site.radio_pumps), health
        self._listeners: dict[str, Callable[[Message], None]] = {}
        self._outbox: queue.SimpleQueue[tuple[str, str, bytes]] = queue.SimpleQueue()
        self._receiver = receiver = Receiver(site.radio)
        allowance = _kept_allowance(site.data_path / AIRTIME_FILE, site.radio.hourly_ms)
        self._gateway = Gateway(site, clock, health, allowance, self._deliver, receiver.write)
        self._broker = BrokerLink(site, health, client_id) if site.uses_broker else None
        self._plugged_in = False
        self._finish = threading.Event()
        self._thread = threading.Thread(target=self._run, name=PART, daemon=True)

    @property
    def listening(self) -> bool:
        """Whether any board could be heard."""
        return self._plugged_in or bool(self._broker and self._broker.listening)

    def listen(self, topic: str, listener: Callable[[Message], None], qos: int = 0) -> None:
        self._listeners[topic] = listener
        if self._broker:
            self._broker.listen(topic, listener, qos)

    def listen_to(self, whole_topic: str, listener: Callable[[Message], None]) -> None:
        if self._broker:
            self._broker.listen_to(whole_topic, listener)

    def on_connect(self, greeter: Callable[[], None]) -> None:
        if self._broker:
            self._broker.on_connect(greeter)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        root, pump, suffix = (*topic.split("/", 2), "", "")[:3]
        if root == "spiralwatch" and pump in self._pumps and suffix in _FOR_BOARDS:
            if self._plugged_in:
                self._outbox.put((pump, suffix, payload))
            return self._plugged_in
        return bool(self._broker and self._broker.publish(topic, payload, retain))

    def start(self) -> None:
        self._thread.start()
        if self._broker:
            self._broker.start()

    def stop(self) -> None:
        self._finish.set()
        self._thread.join()
        self._receiver.close()
        if self._broker:
            self._broker.stop()

    def _run(self) -> None:
        while not self._finish.is_set():
            try:
                self._step()
            except OSError as error:
                self._receiver.close()
                self._report(self._receiver.explain(error))
                self._finish.wait(_LOOK_AGAIN_S)
            except Exception as error:  # no frame may cost the other boards their link
                self._health.refuse("internal_error", f"the radio: {error!r:.200}")
                self._finish.wait(_LOOK_AGAIN_S)

    def _step(self) -> None:
        self._receiver.open()
        data = self._receiver.read()
        self._report(None)
        self._gateway.hear(data)
        while not self._outbox.empty():
            self._gateway.publish(*self._outbox.get())
        self._gateway.call_boards()

    def _report(self, problem: str | None) -> None:
        self._plugged_in = problem is None
        self._health.report(PART, problem, self._pumps)

    def _deliver(self, message: Message) -> None:
        self._listeners[message.topic](message)


def _kept_allowance(path: Path, hourly_ms: int) -> Allowance:
    def save(spent_ms: list[int]) -> None:
        with contextlib.suppress(OSError):  # the journal reports a full disk
            path.write_text(json.dumps({"v": 1, "ms": spent_ms}))

    try:
        saved_ms = [int(ms) for ms in json.loads(path.read_text())["ms"]]
    except (OSError, ValueError, LookupError, TypeError):
        saved_ms = []
    return Allowance(saved_ms, save, hourly_ms)
