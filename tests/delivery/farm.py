"""Everything beyond the board: a link that can go bad, Mosquitto with TLS, and the real host."""

import contextlib
import json

import paho.mqtt.client as paho

from spiralwatch.config.load import parse_site
from spiralwatch.service import Service
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.readings import ReadingLog
from tests.delivery.board import link
from tests.relay import Relay
from tests.servers import Mosquitto, eventually, free_port

TOPIC = "spiralwatch/ondas/"


class Farm:
    def __init__(self, folder, round_trip_s=0.0):
        self.folder = folder
        self.broker = Mosquitto(folder / "broker", {"host": "house", "ondas": "river"}, tls=True)
        self.relay = Relay(self.broker.port, round_trip_s)
        self.link = link(self.relay.port, self.broker.authority.certificate_pem)
        self.statuses = []
        self.service = None
        self._observer = paho.Client(paho.CallbackAPIVersion.VERSION2)

    def __enter__(self):
        self.broker.start()
        subscribed = []
        observer = self._observer
        observer.username_pw_set("host", "house")
        observer.tls_set(str(self.broker.ca_file))
        observer.on_connect = lambda *_: observer.subscribe(TOPIC + "status")
        observer.on_subscribe = lambda *_: subscribed.append(True)
        observer.on_message = lambda _, __, message: self._note_status(message.payload)
        observer.connect("127.0.0.1", self.broker.port)
        observer.loop_start()
        eventually(lambda: subscribed)
        self.start_host()
        return self

    def start_host(self):
        login = {"username": "host", "password": "house", "ca_file": str(self.broker.ca_file)}
        document = {
            "mqtt": {"port": self.broker.port, **login},
            "web": {"port": free_port()},
            "pumps": {"ondas": {}},
        }
        self.service = Service(parse_site(document, self.folder)).start()
        eventually(lambda: self.service.link.listening)

    def stop_host(self):
        if self.service:
            self.service.stop()
        self.service = None

    def stored(self):
        """The journal's readings, in the order that they arrived."""
        with contextlib.closing(Journal(self.folder / "data")) as journal:
            return [reading for _, _, reading in ReadingLog(journal).after(0, 100_000)]

    def publish(self, suffix, payload, retain=False):
        self._observer.publish(TOPIC + suffix, payload, 1, retain).wait_for_publish(30)

    def _note_status(self, payload):
        self.statuses.append({"state": "offline"} if payload == b"offline" else json.loads(payload))

    def __exit__(self, *_):
        self.stop_host()
        self._observer.disconnect()
        self._observer.loop_stop()
        self.relay.__exit__()
        self.broker.kill()
