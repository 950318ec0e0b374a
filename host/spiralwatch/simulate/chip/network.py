"""`network` as on an ESP32, near one access point."""

import random

from .core import core

STA_IF = 0
STAT_IDLE, STAT_CONNECTING, STAT_GOT_IP = 1000, 1001, 1010
STAT_NO_AP_FOUND, STAT_WRONG_PASSWORD, STAT_HANDSHAKE_TIMEOUT = 201, 202, 204
_JOIN_MS = 3000


class _Station:
    def __init__(self) -> None:
        self._reconnects = -1
        self._credentials: list[str] = []
        self._began_ms = 0
        self._gave_up = False

    def active(self, on: bool) -> None:
        core.time_while("radio_on_ms", on)
        if not on:
            self._credentials = []
            core.outages += 1

    def config(self, *, reconnects: int) -> None:
        self._reconnects = reconnects

    def connect(self, ssid: str, password: str) -> None:
        if "radio_on_ms" not in core.lit:
            raise OSError("Wifi Not Started")
        self._credentials = [ssid, password]
        self._began_ms = core.now_ms
        self._gave_up = False

    def status(self, what: str = "") -> int:
        if what == "rssi":
            if self.status() != STAT_GOT_IP:
                raise OSError("Wifi Not Connected")
            return -68 - random.getrandbits(3)
        if not self._credentials:
            return STAT_IDLE
        tries = (core.now_ms - self._began_ms) // _JOIN_MS
        if not tries:
            return STAT_CONNECTING
        ssid, password = core.surroundings["wifi"]
        if core.link == "down" or self._gave_up or self._credentials[0] != ssid:
            self._gave_up = 0 <= self._reconnects < tries
            return STAT_NO_AP_FOUND
        if self._credentials[1] == password:
            return STAT_GOT_IP
        return STAT_HANDSHAKE_TIMEOUT if 0 <= self._reconnects < tries else STAT_CONNECTING


station = _Station()


def WLAN(interface: int) -> _Station:
    return station
