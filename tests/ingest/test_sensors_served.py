"""Other products' messages through the Mosquitto that `init` sets up, into a real `serve`."""

import time

import pytest
import tomlkit

from spiralwatch.cli import main
from spiralwatch.config.secrets import load_secrets
from tests.host import Host
from tests.ingest.devices import DEVICES, ESPHome, Tasmota, ThingsStack
from tests.sender import Sender
from tests.servers import Mosquitto, eventually, free_port, need

PUMPS = {device.__name__.lower(): device for device in DEVICES}
BRIDGE = """
connection lorawan
address 127.0.0.1:{port}
try_private false
notifications false
cleansession true
topic {topic} in 0
"""


class Site:
    def __init__(self, folder):
        self.folder, self.file, self.port = folder, folder / "site.toml", free_port()
        self.init(
            "--pump",
            "ondas",
            "--board-host",
            "127.0.0.1",
            "--broker-port",
            self.port,
            "--web-port",
            free_port(),
        )
        pumps = {name: {"sensors": device.SENSORS} for name, device in PUMPS.items()}
        self.file.write_text(self.file.read_text() + tomlkit.dumps({"pumps": pumps}))
        self.init()

    def init(self, *flags):
        assert not main(["init", "--config", str(self.file), *map(str, flags)])

    def device(self, pump, **more):
        password = load_secrets(self.folder)[f"SPIRALWATCH_DEVICE_{pump.upper()}_SENSOR"]
        return Sender(
            self.port, f"device.{pump}.sensor", password, self.folder / "authority.pem", **more
        )


def publish(sender, messages, retain=False):
    for topic, payload in messages:
        sender.client.publish(topic, payload, 1, retain).wait_for_publish(30)


def test_init_keeps_the_sensors_access_up_to_date_and_the_owners_own_lines(tmp_path, capsys):
    site = Site(tmp_path)
    assert "logs in as device.tasmota.sensor" in capsys.readouterr().out
    acl = tmp_path / "mosquitto" / "acl"
    acl.write_text(acl.read_text() + "user mine\ntopic read #\n")
    site.file.write_text(site.file.read_text().replace(Tasmota.TOPIC, "tele/other/SENSOR"))
    site.init()
    text = acl.read_text()
    assert "user mine\n" in text and "write tele/other/SENSOR" in text and Tasmota.TOPIC not in text
    site.init()
    assert acl.read_text() == text


def test_each_products_messages_become_readings_and_a_login_serves_only_its_own(tmp_path):
    need("mosquitto")
    site, now = Site(tmp_path / "site"), int(time.time())
    with Mosquitto(tmp_path / "network") as network, Sender(network.port) as lorawan:
        conf = site.folder / "mosquitto" / "mosquitto.conf"
        conf.write_text(
            conf.read_text() + BRIDGE.format(port=network.port, topic=ThingsStack.TOPIC)
        )
        host = Host(site.file).start()
        try:
            eventually(lambda: host.part("broker")["ok"])

            def latest(pump):
                pumps = {each["id"]: each["latest"] for each in host.get("/api/pumps")}
                return pumps[pump] or {}

            with site.device("tasmota", topic="#") as tasmota:
                publish(tasmota, ESPHome.messages(now, 0, 99, 99))
                publish(tasmota, Tasmota.messages(now, 0, 5, 8))
                for pump in ("esphome", "chirpstack"):
                    with site.device(pump) as device:
                        publish(device, PUMPS[pump].messages(now, 0, 5, 8), retain=True)

                def is_bridged():
                    publish(lorawan, ThingsStack.messages(now - 900, 0, 5, 8))
                    return latest("thingsstack")

                eventually(is_bridged)
                publish(lorawan, ThingsStack.messages(now, 75, 5, 8))
                eventually(lambda: all(map(latest, PUMPS)) and latest("thingsstack")["rpm"])
                assert tasmota.heard == []
            for pump in PUMPS:
                assert latest(pump)["head_m"] == pytest.approx(5.62, abs=0.02)
                assert latest(pump)["rpm"] == (None if pump == "tasmota" else 5)  # one count so far
        finally:
            host.process.terminate()  # so that it stops its broker
            host.process.wait()
