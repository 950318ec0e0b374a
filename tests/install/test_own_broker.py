"""`serve` runs the site's own Mosquitto, unless something else does."""

import logging
import os
import signal
import socket
import time

import pytest

from spiralwatch.config import load_site
from spiralwatch.provision import mosquitto, own_broker
from spiralwatch.provision.own_broker import OwnBroker
from tests.host import Host
from tests.install.test_deploy import board, deliver
from tests.servers import Server, eventually, free_port, need


@pytest.fixture
def site(init, site_file, monkeypatch):
    need("mosquitto")
    monkeypatch.setattr(own_broker, "LOOK_EVERY_S", 0.02)
    assert init("--pump", "ondas", "--broker-port", free_port(), "--web-port", free_port()) == 0
    with open(site_file.parent / "mosquitto/mosquitto.conf", "a") as file:
        file.write("pid_file pid\n")
    return load_site(site_file)


def broker_pid(site):
    return int(eventually((site.folder / "mosquitto/pid").read_text))


def is_listening(site):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", site.mqtt.port)) == 0


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_serve_starts_the_broker_restarts_it_and_takes_it_along(site, site_file, ending):
    with Host(site_file) as host:
        with board(site, "ondas") as ondas:
            deliver(ondas, "ondas", range(3))
        first = broker_pid(site)
        os.kill(first, signal.SIGKILL)
        eventually(lambda: broker_pid(site) != first)
        eventually(lambda: is_listening(site))
        with board(site, "ondas") as ondas:
            deliver(ondas, "ondas", range(3, 6))
        host.process.send_signal(ending)
        host.process.wait()
        eventually(lambda: not is_listening(site))
    assert "The broker stopped: signal 9" in host.log.read_text()
    eventually((site.folder / "mosquitto/mosquitto.db").exists)  # it had time to save its queue


def test_a_broker_that_another_runs_is_left_to_it_until_it_stays_away(
    site, site_file, tmp_path, monkeypatch, caplog
):
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(own_broker, "OTHERS_RESTART_S", 1.5)
    theirs = Server(tmp_path, ["sh", site.folder / "mosquitto/run.sh"], site.mqtt.port)
    with theirs, OwnBroker(site_file):
        pass
    assert "Started" not in caplog.text
    with theirs:
        last_seen = time.monotonic()
        with OwnBroker(site_file):
            theirs.kill()
            eventually(lambda: "Started" in caplog.text)
            assert time.monotonic() - last_seen >= 1.5
            eventually(lambda: is_listening(site))


def test_a_broker_that_cannot_start_is_quoted_and_tried_until_it_can(site, site_file, caplog):
    caplog.set_level(logging.INFO)
    conf = site.folder / "mosquitto/mosquitto.conf"
    good = conf.read_text()
    conf.write_text(f"{good}mistyped true\n")
    with OwnBroker(site_file):
        eventually(lambda: "mistyped" in caplog.text and "stopped: exit status" in caplog.text)
        conf.write_text(good)
        eventually(lambda: is_listening(site))


def test_without_mosquitto_serve_and_init_say_how_to_get_it(
    site, site_file, init, monkeypatch, caplog, capsys
):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(mosquitto, "PROGRAM_FOLDERS", ())
    with OwnBroker(site_file):
        assert "sudo apt install mosquitto" in caplog.text
    site_file.unlink()
    assert init("--pump", "ondas") == 0
    assert "sudo apt install mosquitto" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new"), [('# host = "127.0.0.1"', 'host = "192.0.2.7"'), ("authority.pem", "other.pem")]
)
def test_no_broker_is_started_for_a_site_that_uses_another(site, site_file, old, new):
    site_file.write_text(site_file.read_text().replace(old, new))
    with OwnBroker(site_file):
        assert not is_listening(site)
