"""A plain MQTT client in a board's place, as another firmware or mosquitto_pub would be."""

import json
import threading

import paho.mqtt.client as mqtt

START = 1_780_272_000


def readings_message(rows, fields=("seq", "time", "rpm"), stream="9f2c41d0", **more):
    message = {"v": 1, "stream": stream, "fields": fields, "rows": rows, **more}
    return json.dumps(message).encode()


def minutes(seqs, rpm=5.0):
    return [[seq, START + 60 * seq, rpm] for seq in seqs]


class Sender:
    """Hears `topic`, and keeps each message as (topic, payload) in `heard`."""

    def __init__(self, port, user=None, password=None, ca_file=None, topic="spiralwatch/+/ack"):
        self.heard = []
        self.subscribed = threading.Event()
        self.client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        if user:
            client.username_pw_set(user, password)
        if ca_file:
            client.tls_set(str(ca_file))
        client.reconnect_delay_set(1, 1)
        client.on_connect = lambda *_: client.subscribe(topic)
        client.on_subscribe = lambda *_: self.subscribed.set()
        client.on_message = lambda _, __, m: self.heard.append((m.topic, m.payload))
        client.connect("127.0.0.1", port)
        client.loop_start()

    def send(self, pump, payload, topic="readings", retain=False):
        self.client.publish(f"spiralwatch/{pump}/{topic}", payload, 1, retain).wait_for_publish(30)

    def acked(self, pump):
        """The highest seq that the host has acknowledged, or None."""
        acks = [payload for topic, payload in self.heard if topic == f"spiralwatch/{pump}/ack"]
        return max((json.loads(ack)["seq"] for ack in acks), default=None)

    def __enter__(self):
        assert self.subscribed.wait(30)
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
