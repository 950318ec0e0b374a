"""The thread that runs the host's MQTT client: connect, read, write, and connect again.

paho's own thread makes nine system calls for a message at QoS 1, and at each it hands the
interpreter to another thread. This one makes a few for all the messages that are waiting.
"""

import contextlib
import select
import socket
import ssl
import threading
from collections.abc import Callable
from typing import Any

import paho.mqtt.client as mqtt

FIRST_RETRY_S, LONGEST_RETRY_S = 1, 8
_READ_BYTES = 65_536  # more than a TLS record, so that none is left half read where select is blind


class _BufferedSocket:
    def __init__(self, inner: Any) -> None:
        inner.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._inner, self.fileno, self.setblocking = inner, inner.fileno, inner.setblocking
        self.unread, self.unsent = bytearray(), bytearray()
        self.readable = False  # good for one read, so that a flood cannot hold up the writes

    def recv(self, size: int) -> bytearray:
        if not self.unread:
            if not self.readable:
                raise BlockingIOError
            self.readable = False
            self.unread += self._inner.recv(_READ_BYTES)
        taken = self.unread[:size]
        del self.unread[:size]
        return taken

    def send(self, data: bytes) -> int:
        self.unsent += data
        return len(data)

    def flush(self) -> None:
        try:
            if self.unsent:
                del self.unsent[: self._inner.send(self.unsent)]
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            pass
        except OSError:  # the next read tells paho that the connection is lost
            self.unsent.clear()

    def close(self) -> None:
        self.flush()
        self._inner.close()


class BufferedClient(mqtt.Client):
    """A client for `Network` to run. paho has no public way to wrap its socket."""

    def _create_socket(self) -> Any:
        return _BufferedSocket(super()._create_socket())


class Network(threading.Thread):
    def __init__(self, client: BufferedClient, failed: Callable[[Exception], None]) -> None:
        """The client has been told where by `connect_async`. `failed` hears of each failure."""
        super().__init__(name="broker", daemon=True)
        self._client, self._failed = client, failed
        self._finish = threading.Event()
        self._retry_s = 0
        self._woken, self._waker = socket.socketpair()
        self._waker.setblocking(False)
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
        writers = [connection] if connection.unsent or client.want_write() else []
        readable, _, _ = select.select([connection, self._woken], writers, [], 1)
        if self._woken in readable:
            self._woken.recv(_READ_BYTES)
        if connection in readable:
            connection.readable = True
            while not client.loop_read() and connection.unread:
                pass
        if client.is_connected():
            self._retry_s = FIRST_RETRY_S
        if self._finish.is_set():
            client.disconnect()
        client.loop_misc()
        client.loop_write()
        connection.flush()

    def _wake(self, *_: object) -> None:
        if threading.current_thread() is not self:
            with contextlib.suppress(OSError):
                self._waker.send(b"!")
