import socket
from types import SimpleNamespace

import ifaddr
import pytest

from spiralwatch.config import parse_site
from spiralwatch.config.address import board_host_warning

PUBLIC = "100.128.0.1"  # only compared, never connected to
NAMES = {"pi.lan": "192.168.1.23", "old.lan": "192.168.1.10", "farm.example": PUBLIC}


@pytest.fixture
def warning(monkeypatch, tmp_path):
    def look_up(host, *_, real=socket.getaddrinfo, **__):
        return real(NAMES.get(host, host), None, flags=socket.AI_NUMERICHOST)

    def warning(own="192.168.1.23", **mqtt):
        found = {"lo": "127.0.0.1", "wg0": "10.8.0.2", "eth0": own, "eth1": ("fd00::5", 0, 0)}
        adapters = [
            SimpleNamespace(nice_name=name, ips=[SimpleNamespace(ip=address)])
            for name, address in found.items()
        ]
        monkeypatch.setattr(ifaddr, "get_adapters", lambda: adapters)
        return board_host_warning(parse_site({"mqtt": mqtt}, tmp_path))

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return warning


@pytest.mark.parametrize("host", ["192.168.1.10", "old.lan"])
def test_an_address_that_the_machine_has_lost_is_named_with_the_one_it_has(warning, host):
    assert f"to {host} (mqtt.board_host), but this machine has 192.168.1.23." in warning(
        board_host=host
    )


@pytest.mark.parametrize("host", ["192.168.1.23", "pi.lan", "127.0.0.1", "10.8.0.2", "fd00::5"])
def test_any_address_of_this_machine_will_do(warning, host):
    assert warning(board_host=host) is None


def test_a_forwarded_port_is_allowed_for(warning):
    assert warning(board_host="192.168.0.2", board_port=18883) is None
    assert warning(board_host="farm.example") is None
    assert "this machine has 100.128.0.2" in warning(own="100.128.0.2", board_host=PUBLIC)


def test_a_broker_on_another_machine_is_not_judged(warning):
    assert warning(host="192.168.1.10", board_host="old.lan") is None


def test_a_name_that_is_gone_is_said_to_be(warning):
    assert "cannot be looked up" in warning(board_host="gone.lan")
