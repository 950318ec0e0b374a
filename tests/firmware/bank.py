"""A simulated board on a real broker, with the least of a host: it acknowledges and remembers."""

import contextlib
import json
import socket

import paho.mqtt.client as mqtt

from spiralwatch.config import parse_site
from spiralwatch.simulate.board import SimulatedBoard
from tests.servers import eventually

START = 1_780_272_000


def make_board(folder, pump=None, mqtt=None, **options):
    """With no broker given, its Wi-Fi is down."""
    site = parse_site({"mqtt": mqtt or {}, "pumps": {"ondas": pump or {}}}, folder)
    board = SimulatedBoard(site, "ondas", folder / "board", start=START, **options)
    if not mqtt:
        board.link = "down"
    return board


@contextlib.contextmanager
def connected(folder, broker, pump=None, **options):
    ca_file = str(getattr(broker, "ca_file", ""))
    address = {"port": broker.port, "ca_file": ca_file}
    with make_board(folder, pump, address, **options) as board:
        listener = Listener(broker.port, ca_file, board.clock)
        try:
            yield board, listener
        finally:
            listener.client.disconnect()
            listener.client.loop_stop()


class Listener:
    def __init__(self, port, ca_file, clock):
        self.readings = {}  # by seq
        self.arrived = {}  # the simulated time, by seq
        self.statuses = []
        self._clock = clock
        self._end = 0
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        if ca_file:
            self.client.tls_set(ca_file)
        subscribed = []
        self.client.on_message = self._hear
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.connect("127.0.0.1", port)
        self.client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.subscribe([(f"spiralwatch/ondas/{t}", 0) for t in ("readings", "status")])
        self.client.loop_start()
        eventually(lambda: subscribed, every_s=0.005)

    def command(self, payload):
        self.client.publish("spiralwatch/ondas/command", payload, 1, True).wait_for_publish()

    def _hear(self, client, _, message):
        if message.payload == b"offline":
            return
        content = json.loads(message.payload)
        if message.topic.endswith("status"):
            self.statuses.append(content)
            return
        now = int(self._clock())
        for row in content["rows"]:
            self.readings[row[0]] = dict(zip(content["fields"], row, strict=True))
            self.arrived.setdefault(row[0], now)
        self._end = max(self._end, content["oldest"])
        while self._end in self.readings:
            self._end += 1
        ack = {"stream": content["stream"], "seq": self._end - 1, "time": now}
        client.publish("spiralwatch/ondas/ack", json.dumps(ack))
