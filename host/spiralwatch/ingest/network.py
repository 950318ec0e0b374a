"""The thread that runs the host's MQTT client: connect, read, write, and connect again.

paho's own thread makes nine system calls for a message at QoS 1, and at each it hands the
interpreter to another thread. This one, on paho's interface for other event loops, makes five.
"""

import contextlib
import select
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from typing import Any

import paho.mqtt.client as mqtt

FIRST_RETRY_S, LONGEST_RETRY_S = 1, 8
_PACKETS_PER_TURN = 20  # as many as Mosquitto sends before it waits for answers

BufferedClient = mqtt.Client  # its name in version 0.1


class Network(threading.Thread):
    def __init__(self, client: mqtt.Client, failed: Callable[[Exception], None]) -> None:
        """The client has been told where by `connect_async`. `failed` hears of each failure."""
        super().__init__(name="broker", daemon=True)
        self._client, self._failed = client, failed
        self._finish = threading.Event()
        self._retry_s = 0
        self._woken, self._waker = socket.socketpair()
        self._waker.setblocking(False)
        self._messages, self._on_message = 0, client.on_message
        client.on_message = self._count
        client.on_socket_open = _send_at_once
        client.on_socket_register_write = self._wake

    def run(self) -> None:
        while not self._finish.wait(self._retry_s):
            self._retry_s = min(LONGEST_RETRY_S, 2 * self._retry_s or FIRST_RETRY_S)
            try:
                self._client.reconnect()
                while connection := self._client.socket():
                    self._exchange(connection)
            except Exception as error:  # whatever it is, a host that gave up would be deaf
                self._failed(error)

    def stop(self) -> None:
        self._finish.set()
        self._wake()
        self.join()
        self._woken.close()
        self._waker.close()

    def _exchange(self, connection: Any) -> None:
        client = self._client
        writers = [connection] if client.want_write() else []
        decrypted = (
            isinstance(connection, ssl.SSLSocket) and connection.pending()
        )  # select is blind
        waited = [connection, self._woken]
        readable, _, _ = select.select(waited, writers, [], 0 if decrypted else 1)
        if self._woken in readable:
            self._woken.recv(1024)
        if decrypted or connection in readable:
            self._read()
        if client.is_connected():
            self._retry_s = FIRST_RETRY_S
        if self._finish.is_set():
            client.disconnect()
        client.loop_misc()
        with _in_one_segment(connection):
            client.loop_write()

    def _read(self) -> None:
        """paho reads one packet a call, and does not say whether there was one."""
        for _ in range(_PACKETS_PER_TURN):
            before = self._messages
            self._client.loop_read()
            if self._messages == before:
                return

    def _count(self, client: mqtt.Client, userdata: object, message: mqtt.MQTTMessage) -> None:
        self._messages += 1
        if self._on_message:
            self._on_message(client, userdata, message)

    def _wake(self, *_: object) -> None:
        if threading.current_thread() is not self:
            with contextlib.suppress(OSError):
                self._waker.send(b"!")


def _send_at_once(_client: mqtt.Client, _userdata: object, connection: Any) -> None:
    """A board waits for its ack, which must not wait for the packet before it."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


@contextlib.contextmanager
def _in_one_segment(connection: socket.socket) -> Iterator[None]:
    """Where the system can, hold back what is written until the block ends. Each write would
    otherwise cross the network stack, and wake the broker, by itself."""
    _cork(connection, True)
    try:
        yield
    finally:
        _cork(connection, False)


def _cork(connection: socket.socket, is_on: bool) -> None:
    if hasattr(socket, "TCP_CORK"):
        with contextlib.suppress(OSError):  # paho has closed it
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, is_on)
