"""Seeded fuzzing of what the board reads. It runs under MicroPython, whose errors differ."""

import os
import random

from rig import FULL, held

from pumpnode.link.wifi.mqtt import PACKET_LIMIT_BYTES, Client, Parser
from pumpnode.storing.spool import Spool


def noise(size):
    return bytes(random.getrandbits(8) for _ in range(size))


def mutated(data):
    at = random.randrange(len(data))
    kind = random.randrange(4)
    if kind == 0:
        return data[:at] + bytes([data[at] ^ 1 << random.randrange(8)]) + data[at + 1 :]
    size = random.randrange(1, 60)
    if kind == 1:
        return data[:at] + (noise(size) + data[at + size :])[: len(data) - at]
    if kind == 2:
        return data[:at] + b"\xff" * (len(data) - at)
    return data[:at] + noise(size) + data[at:]


def pieces(data):
    at = 0
    while at < len(data):
        size = random.choice((1, 2, 7, 512))
        yield data[at : at + size]
        at += size


def packet(first, body):
    size, head = len(body), [first]
    while size > 127:
        head.append(size % 128 + 128)
        size //= 128
    return bytes(head) + bytes([size]) + body


def split_streams(rounds):
    """However a stream is cut up, the packets that fit come out, and no others."""
    random.seed(1)
    sizes = (0, 1, 127, 128, PACKET_LIMIT_BYTES, PACKET_LIMIT_BYTES + 1, 16384)
    for _ in range(rounds):
        sent = [(random.getrandbits(8), (noise(7) * 2400)[: random.choice(sizes)]) for _ in "abcd"]
        parser = Parser()
        stream = b"".join(packet(*each) for each in sent)
        got = [(first, bytes(body)) for data in pieces(stream) for first, body in parser.feed(data)]
        assert got == [each for each in sent if len(each[1]) <= PACKET_LIMIT_BYTES]
    return rounds


class Playback:
    def __init__(self, data):
        self.pieces = list(pieces(data))

    def read(self, size):
        return self.pieces.pop(0) if self.pieces else b""

    def write(self, data):
        return len(data)


def broken_sessions(rounds):
    """Returns how many sessions ended in OSError. Any other exception is a failure."""
    random.seed(2)
    good = b"\x20\2\0\0\x90\3\0\1\0" + packet(0x31, b"\0\3ack{}") * 3 + b"\xd0\0"
    ended = 0
    for _ in range(rounds):
        connection = Playback(mutated(good) if random.randrange(4) else noise(40))
        client = Client(connection, 0)
        client.log_in("p", "secret", "status", ["ack"])
        try:
            while connection.pieces:
                client.poll(0)
        except OSError:
            ended += 1
    return ended


def damaged_spools(rounds):
    """Returns how many readings were lost. None may come back changed, and no seq twice."""
    random.seed(3)
    spool = Spool("spool")
    for seq in range(45):
        extra = {"rpm": 5, "total_ml": 300 ** (1 + seq // 15) + seq}  # wider, so a new segment
        spool.append(dict(FULL, time=1_780_000_000 + seq, **extra))
    spool.retime(40, 7)
    truth = {row["seq"]: row for row in held(spool)}
    files = {}
    for name in sorted(os.listdir("spool")):
        with open("spool/" + name, "rb") as file:
            files[name] = file.read()
    lost = 0
    for _ in range(rounds):
        for name in os.listdir("spool"):
            os.remove("spool/" + name)
        victim = random.choice(sorted(files))
        for name, data in files.items():
            with open("spool/" + name, "wb") as file:
                file.write(mutated(data) if name == victim else data)
        spool = Spool("spool")
        assert spool.next_seq >= 45
        rows = list(held(spool))
        for row in rows:
            if victim == "state":  # which holds the correction to the times
                assert truth[row["seq"]]["time"] - row["time"] in (0, 7)
            else:
                assert row == truth[row["seq"]]
        assert len(rows) >= 30
        lost += 45 - len(rows)
        spool.append({"time": 1_790_000_000, "total_ml": 1})
        assert list(held(spool))[-1]["time"] == 1_790_000_000
    return lost
