"""The host's connection to the MQTT broker. An outage is an ordinary state."""

import ssl
from collections.abc import Callable
from typing import Any

import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion

from spiralwatch.config import Site
from spiralwatch.errors import UserError
from spiralwatch.health import Health
from spiralwatch.ingest.inbox import Message
from spiralwatch.ingest.network import Network

KEEPALIVE_S = 30


def _make_client(site: Site, client_id: str) -> mqtt.Client:
    """A client with the site's credentials and trust, whose session the broker keeps."""
    settings = site.mqtt
    client = mqtt.Client(CallbackAPIVersion.VERSION2, client_id, clean_session=False)
    if settings.username:
        client.username_pw_set(settings.username, settings.password)
    if settings.tls or settings.ca_file:
        ca_file = site.path(settings.ca_file) if settings.ca_file else None
        try:
            client.tls_set_context(ssl.create_default_context(cafile=ca_file))
        except OSError as error:
            raise UserError(f"mqtt.ca_file {ca_file} cannot be used: {error.strerror}.") from None
    return client


def _explain(site: Site, error: Exception) -> str:
    """Why a connection could not be made, in plain words."""
    broker = f"the broker at {site.mqtt.host}:{site.mqtt.port}"
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"The certificate of {broker} is refused ({error.verify_message}); check mqtt.ca_file."
        )
    return f"Cannot reach {broker}: {getattr(error, 'strerror', None) or error}."


class BrokerLink:
    def __init__(self, site: Site, health: Health, client_id: str) -> None:
        self._site, self._health = site, health
        self._listeners: dict[str, tuple[Callable[[Message], None], int]] = {}
        self._foreign: dict[str, Callable[[Message], None]] = {}
        self._greeters: list[Callable[[], None]] = []
        self._refused = False
        self.listening = False  # connected and subscribed
        self._client = client = _make_client(site, client_id)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_disconnect = self._on_message, self._on_disconnect
        client.suppress_exceptions = True  # so that no message can cost the connection
        health.starting("broker")

    def listen(self, topic: str, listener: Callable[[Message], None], qos: int = 0) -> None:
        """Before `start`: hand each pump's messages on this topic to a listener, which runs on
        the network thread. At QoS 1 the broker also keeps those sent while the host is away."""
        self._listeners[topic] = (listener, qos)

    def listen_to(self, whole_topic: str, listener: Callable[[Message], None]) -> None:
        """As `listen`, for a topic of some other device. Its messages name no pump. The broker
        keeps none while the host is away, since they would then pass for new."""
        self._foreign[whole_topic] = listener

    def on_connect(self, greeter: Callable[[], None]) -> None:
        """Before `start`: call this on every connection, to publish what should be retained."""
        self._greeters.append(greeter)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> bool:
        """Send now or not at all. Returns False when the broker is out of reach."""
        return self.listening and not self._client.publish(topic, payload, 0, retain).rc

    def start(self) -> None:
        self._client.connect_async(self._site.mqtt.host, self._site.mqtt.port, KEEPALIVE_S)
        self._network = Network(self._client, self._on_failure)
        self._network.start()

    def stop(self) -> None:
        self._client.on_disconnect = None
        self._network.stop()
        self.listening = False

    def _report(self, problem: str | None) -> None:
        self.listening = problem is None
        site = self._site
        by_broker = site.pumps.keys() - site.radio_pumps if site.radio else ()
        self._health.report("broker", problem, by_broker)

    def _on_connect(self, client: mqtt.Client, _: Any, __: Any, reason: Any, ___: Any) -> None:
        self._refused = reason.is_failure
        if self._refused:
            self._report(
                f"The broker refuses the host ({reason}); check mqtt.username and password."
            )
            return
        pumps = ["+"]
        if self._site.mqtt.shared and self._site.pumps:
            client.unsubscribe([f"spiralwatch/+/{topic}" for topic in self._listeners])
            pumps = list(self._site.pumps)
        topics = self._listeners.items()
        own = [(f"spiralwatch/{p}/{t}", qos) for p in pumps for t, (_, qos) in topics]
        client.subscribe(own + [(topic, 0) for topic in self._foreign])

    def _on_subscribe(self, _: mqtt.Client, __: Any, ___: int, reasons: Any, ____: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            topics = ", ".join(["spiralwatch/#", *self._foreign][:4])
            self._report(f"The broker does not let the host read {topics}; check its access list.")
            return
        self._report(None)
        for greeter in self._greeters:
            self._guarded(greeter)

    def _on_failure(self, error: Exception) -> None:
        self._report(_explain(self._site, error))

    def _on_disconnect(self, *_: Any) -> None:
        if self.listening:
            self._report("The connection to the broker was lost; reconnecting.")
        elif not self._refused:
            self._report("The broker hangs up on the host; check mqtt.port and mqtt.ca_file.")

    def _on_message(self, client: mqtt.Client, _: Any, message: mqtt.MQTTMessage) -> None:
        pump, topic = "", message.topic
        if topic.startswith("spiralwatch/"):
            _root, pump, topic = topic.split("/")
            listener = self._listeners[topic][0]
        elif topic in self._foreign:
            listener = self._foreign[topic]
        else:  # the broker remembers a sensor that the site file no longer has
            client.unsubscribe(topic)
            return
        self._guarded(listener, Message(pump, topic, bytes(message.payload), message.retain))

    def _guarded(self, call: Callable[..., None], *arguments: Message) -> None:
        try:
            call(*arguments)
        except Exception as error:
            self._health.refuse("internal_error", f"{call.__qualname__}: {error!r:.200}")
