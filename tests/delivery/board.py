"""Runs rig.py in a process of its own, and lets a test work it one statement at a time."""

import base64
import json
import os
import ssl
import subprocess
import sys
from pathlib import Path

from tests.servers import need

HERE = Path(__file__).parent
FOLDERS = os.pathsep.join(
    str(folder) for folder in (HERE, HERE.parents[1] / "firmware", HERE.parents[1] / "shared")
)
FLASHED_S = 1_780_000_000


def link(port, ca_pem=None, **changes):
    ca = ca_pem and base64.b64encode(ssl.PEM_cert_to_DER_cert(ca_pem.decode())).decode()
    wifi = {"ssid": "farm", "wifi_password": "secret"}
    broker = {"host": "127.0.0.1", "port": port, "password": "river", "ca": ca}
    return {"v": 1, "pump": "ondas", "flashed": FLASHED_S, **wifi, **broker, **changes}


class Board:
    """`flash` is its working directory. Leaving the `with` block cuts its power."""

    def __init__(self, flash, python="micropython", heap="1M"):
        flash.mkdir(exist_ok=True)
        command = [sys.executable]
        if python == "micropython":
            command = [need("micropython"), "-X", f"heapsize={heap}"]
        self.process = subprocess.Popen(
            [*command, HERE / "rig.py"],
            cwd=flash,
            env={**os.environ, "MICROPYPATH": f".frozen:{FOLDERS}", "PYTHONPATH": FOLDERS},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def __call__(self, source):
        print(json.dumps(source), file=self.process.stdin, flush=True)
        printed = []
        for line in self.process.stdout:
            if line.startswith("="):
                return json.loads(line[1:])
            printed.append(line)
        raise AssertionError(f"the board stopped in {source}:\n{''.join(printed[-20:])}")

    def boot(self, link, **settings):
        self(f"rig = Rig({link!r}, **{settings!r}); up, hw = rig.uplink, rig.hw")
        return self

    def run_until(self, condition, speed=5):
        self(f"rig.run(lambda: {condition}, {speed})")

    def run_for(self, seconds, speed=5):
        self.run_until(f"hw.ms >= {self('hw.ms') + seconds * 1000}", speed)

    def drain(self):
        self.run_until("up.state == 'online' and not rig.backlog()")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()
