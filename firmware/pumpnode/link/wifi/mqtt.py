"""The part of MQTT 3.1.1 that the board needs: QoS 0, a last will, and no call that waits."""

from pumpnode.link.wifi.connection import Connection

KEEPALIVE_S = 120
REPLY_MS = 30_000
PACKET_LIMIT_BYTES = 4096 + 256  # a payload and its topic
_QUIET_MS = 75_000
_READ_BYTES = 512
_READS_PER_POLL = 10
_CONNECT, _CONNACK, _PUBLISH, _SUBSCRIBE, _SUBACK = 0x10, 0x20, 0x30, 0x82, 0x90
_PINGREQ, _PINGRESP, _DISCONNECT = 0xC0, 0xD0, 0xE0


class ProtocolError(OSError):
    """What arrived is not MQTT."""


class RefusedError(OSError):
    """The broker does not accept this board's password or topics."""


def _string(text: str) -> bytes:
    data = text.encode()
    return len(data).to_bytes(2, "big") + data


class Parser:
    """Cuts a stream into packets, and skips those over the limit without holding them."""

    def __init__(self) -> None:
        self._head = b""
        self._body: bytearray | None = None
        self._left = 0

    def feed(self, data: bytes) -> list[tuple[int, bytearray]]:
        """The first byte and the body of each packet that this data completes."""
        packets = []
        at = 0
        while at < len(data):
            if self._left:
                size = min(self._left, len(data) - at)
                if self._body is not None:
                    start = len(self._body) - self._left
                    self._body[start : start + size] = data[at : at + size]
                self._left -= size
                at += size
            else:
                self._head += data[at : at + 1]
                at += 1
                if not self._begin_body():
                    continue
            if not self._left:
                if self._body is not None:
                    packets.append((self._head[0], self._body))
                self._head, self._body = b"", None
        return packets

    def _begin_body(self) -> bool:
        head = self._head
        if len(head) < 2 or head[-1] & 0x80:
            if len(head) == 5:
                raise ProtocolError("a length of over four bytes")
            return False
        self._left = sum((head[at] & 0x7F) << (7 * at - 7) for at in range(1, len(head)))
        self._body = bytearray(self._left) if self._left <= PACKET_LIMIT_BYTES else None
        return True


class Client:
    """One session. Any trouble raises OSError from poll(), and the session is then over."""

    def __init__(self, connection: Connection, now_ms: int) -> None:
        self.ready = False  # logged in and subscribed
        self.outbox: list[memoryview] = []
        self._connection = connection
        self._parser = Parser()
        self._topics: list[str] = []
        self._pinged = False
        self._now_ms = self._heard_ms = self._wrote_ms = self._asked_ms = now_ms

    def log_in(self, user: str, password: str, will_topic: str, topics: list[str]) -> None:
        flags = 0xA6 | (0x40 if password else 0)  # a user name, a retained will, a clean session
        head = _string("MQTT") + bytes((4, flags, 0, KEEPALIVE_S))
        texts = ["pump-" + user, will_topic, "offline", user] + ([password] if password else [])
        self._send(_CONNECT, head, b"".join(_string(text) for text in texts))
        self._topics = topics

    def publish(self, topic: str, payload: bytes, retain: bool) -> None:
        self._send(_PUBLISH | retain, _string(topic), payload)

    def ping(self) -> None:
        """Its answer shows that the link is alive, and that all before it reached the broker."""
        if not self._pinged:
            self._pinged = True
            self._asked_ms = self._now_ms
            self._send(_PINGREQ, b"", b"")

    def log_out(self) -> None:
        """Leave without the last will. The broker then closes the connection."""
        self._send(_DISCONNECT, b"", b"")

    def close(self) -> None:
        self._connection.close()

    def busy(self) -> bool:
        return self._pinged or not self.ready or bool(self.outbox)

    def poll(self, now_ms: int) -> list[tuple[bytes, bytes, bool]]:
        """Move some bytes each way. Returns each new message as (topic, payload, retained)."""
        self._now_ms = now_ms
        self.flush()
        messages: list[tuple[bytes, bytes, bool]] = []
        for _ in range(_READS_PER_POLL):
            data = b"" if messages else self._connection.read(_READ_BYTES)
            if not data:
                break
            self._heard_ms = now_ms
            for first, body in self._parser.feed(data):
                if first & 0xF0 == _PUBLISH:
                    messages.append(_message(first, body))
                else:
                    self._take_reply(first, body)
        if self._pinged or not self.ready:
            if now_ms - self._asked_ms > REPLY_MS:
                raise OSError("no answer from the broker")
        elif now_ms - min(self._heard_ms, self._wrote_ms) > _QUIET_MS:
            self.ping()
        return messages

    def flush(self) -> None:
        while self.outbox:
            size = self._connection.write(self.outbox[0])
            if size < len(self.outbox[0]):
                if size:
                    self.outbox[0] = self.outbox[0][size:]
                return
            self.outbox.pop(0)
            self._wrote_ms = self._now_ms

    def _take_reply(self, first: int, body: bytearray) -> None:
        if first == _CONNACK and len(body) == 2 and self._topics:
            if body[1]:
                raise RefusedError("login refused, code " + str(body[1]))
            filters = b"".join(_string(topic) + b"\0" for topic in self._topics)
            self._send(_SUBSCRIBE, b"\0\1", filters)
            self._topics = []
        elif first == _SUBACK and len(body) > 2 and not self._topics:
            if max(body[2:]) > 2:
                raise RefusedError("subscription refused")
            self.ready = True
        elif first == _PINGRESP:
            self._pinged = False
        else:
            raise ProtocolError("unexpected packet " + str(first))

    def _send(self, first: int, head: bytes, payload: bytes) -> None:
        start = bytearray((first,))
        size = len(head) + len(payload)
        while size > 0x7F:
            start.append(size & 0x7F | 0x80)
            size >>= 7
        start.append(size)
        self.outbox.append(memoryview(bytes(start) + head + payload))


def _message(first: int, body: bytearray) -> tuple[bytes, bytes, bool]:
    view = memoryview(body)
    topic_end = 2 + int.from_bytes(body[:2], "big")
    # A broker should keep to the QoS 0 that was asked for; if not, a packet id follows the topic.
    start = topic_end + (2 if first & 6 else 0)
    if start > len(body):
        raise ProtocolError("a topic longer than its packet")
    return bytes(view[2:topic_end]), bytes(view[start:]), bool(first & 1)
