"""The delivering half of the firmware on stand-in hardware. Runs under MicroPython and CPython.

As a program it evaluates each line of its input and prints the result as JSON.
"""

import json
import sys
import time

from pumpnode.link.wifi.uplink import Uplink
from pumpnode.storing.spool import Spool
from pumpnode.storing.timekeeper import Timekeeper

FULL = {
    "rpm": 5.02,
    "current_ms": 0.523,
    "head_m": 7.12,
    "head_min_m": 6.81,
    "head_max_m": 7.43,
    "flow_lph": 127.3,
    "battery_v": 12.61,
    "outlet_lph": 121.4,
    "calibrated": 1,
    "moving": 0,
}


def real_ms():
    return time.time_ns() // 1_000_000


class Hardware:
    def __init__(self):
        self.ms = 0
        self.rtc = None
        self.air = "up"  # what the radio finds when it is on
        self.radio = False
        self.joins_ms = []

    def uptime_ms(self):
        return self.ms

    def set_rtc(self, unix_s):
        self.rtc = unix_s

    def radio_on(self, ssid, password):
        self.radio = True
        self.joins_ms.append(self.ms)

    def radio_off(self):
        self.radio = False

    def radio_state(self):
        return self.air if self.radio else "off"

    def rssi_dbm(self):
        return -71


class Rig:
    def __init__(self, link, folder="spool", **settings):
        self.hw = Hardware()
        self.settings = {"interval_s": 60, "low_power": False, "upload_minutes": 30}
        self.settings.update(settings)
        self.spool = Spool(folder)
        self.clock = Timekeeper(self.hw, self.spool, link["flashed"])
        self.heard = []
        self.states = []
        handlers = {"command": lambda payload: self.heard.append(json.loads(payload))}
        handlers["chunk"] = lambda payload: self.heard.append(len(payload))
        status = {"free_bytes": 61200, "uptime_s": 2520, "reset_cause": "power_on", "crash": None}
        status.update({"firmware": "5d1c09aa", "settings": "07be41f2", "reposition_s": 0})
        self.uplink = Uplink(
            self.hw, link, self.settings, self.spool, self.clock, lambda: status, handlers
        )

    def measure(self, count):
        for _ in range(count):
            self.hw.ms += 60_000
            self.uplink.record(FULL)

    def backlog(self):
        return self.spool.next_seq - self.spool.oldest

    def run(self, until, speed=5, limit_s=60):
        """Poll until a condition holds. Time runs `speed` times as fast, and flies when idle."""
        last_ms = real_ms()
        deadline_ms = last_ms + limit_s * 1000
        while not until():
            if last_ms > deadline_ms:
                raise AssertionError("still " + self.uplink.state)
            busy = self.uplink.poll()
            if self.uplink.state not in self.states[-1:]:
                self.states.append(self.uplink.state)
            if self.hw.radio:
                time.sleep(0.001)
            elapsed_ms, last_ms = real_ms() - last_ms, real_ms()
            self.hw.ms += min(elapsed_ms, 50) * speed if busy else 250


def held(spool):
    """Every reading that the spool can still give, by name."""
    seq = spool.oldest
    while seq < spool.next_seq:
        seq, fields, rows = spool.read(seq, 32)
        for row in rows:
            yield dict(zip(json.loads(fields), json.loads(row)))  # noqa: B905 (MicroPython)
        seq += len(rows)


if __name__ == "__main__":
    while line := sys.stdin.readline():
        source = json.loads(line)
        try:
            code = compile(source, "test", "eval")
        except SyntaxError:
            code = compile(source, "test", "exec")
        print("=" + json.dumps(eval(code)))
        if hasattr(sys.stdout, "flush"):
            sys.stdout.flush()
