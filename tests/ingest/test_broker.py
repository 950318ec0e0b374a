import contextlib
import random
import signal

import pytest

from spiralwatch.config import parse_site
from spiralwatch.health import Health
from spiralwatch.ingest.broker import BrokerLink
from tests.sender import Sender
from tests.servers import Mosquitto, eventually


@pytest.fixture(params=[False, True], ids=["plain", "tls"])
def broker(tmp_path, request):
    with Mosquitto(tmp_path, tls=request.param, extra="max_queued_messages 0") as server:
        server.trust = {"ca_file": str(server.ca_file)} if request.param else {}
        yield server


@contextlib.contextmanager
def linked(broker, heard):
    site = parse_site({"mqtt": {"port": broker.port, **broker.trust}}, broker.folder)
    link = BrokerLink(site, Health(), "host")
    link.listen("readings", lambda message: heard.append(message.payload), qos=1)
    link.start()
    try:
        eventually(lambda: link.listening)
        yield link
    finally:
        link.stop()


def test_more_than_the_socket_holds_goes_out_and_comes_back_whole_and_in_order(broker):
    chance, heard = random.Random(1), []
    payloads = [chance.randbytes(chance.choice([1, 200, 20_000, 300_000])) for _ in range(200)]
    with linked(broker, heard) as link:
        broker.process.send_signal(signal.SIGSTOP)
        assert all(link.publish("spiralwatch/ondas/readings", payload) for payload in payloads)
        broker.process.send_signal(signal.SIGCONT)
        eventually(lambda: len(heard) >= len(payloads))
    assert heard == payloads


def test_what_was_sent_while_the_host_was_away_is_heard_once(broker):
    heard, payloads = [], [b"%d" % number for number in range(100)]
    with Sender(broker.port, **broker.trust) as sender:
        with linked(broker, heard):
            for payload in payloads[:50]:
                sender.send("ondas", payload)
            eventually(lambda: len(heard) == 50)
        for payload in payloads[50:]:
            sender.send("ondas", payload)
        with linked(broker, heard):
            eventually(lambda: payloads[-1] in heard)
    assert heard == payloads
