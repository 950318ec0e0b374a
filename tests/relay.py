"""A TCP relay on loopback that plays a bad link: slow, cut, or half open."""

import contextlib
import queue
import socket
import threading
import time

from tests.servers import free_port


class Relay:
    """Connect to `port` to reach `target_port`. `sent_bytes` counts what clients send."""

    def __init__(self, target_port, round_trip_s=0.0):
        self.target_port, self.round_trip_s = target_port, round_trip_s
        self.port = free_port()
        self.sent_bytes = self.connections = 0
        self.down = False  # while set, new connections are closed at once
        self._open, self._deaf = set(), set()
        self._listener = socket.create_server(("127.0.0.1", self.port))
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        """Close the present connections."""
        while self._open:
            _close(self._open.pop())

    def half_open(self):
        """Swallow all that the present connections send, and tell neither end."""
        self._deaf.update(self._open)

    def _accept(self):
        while True:
            try:
                client, _ = self._listener.accept()
            except OSError:
                return
            self.connections += 1
            try:
                if self.down:
                    raise ConnectionRefusedError
                server = socket.create_connection(("127.0.0.1", self.target_port))
            except OSError:
                client.close()
                continue
            for end in (client, server):  # before another thread can close it
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._open.update((client, server))
            for source, sink in ((client, server), (server, client)):
                line = queue.SimpleQueue()
                read = (source, line, source is client)
                threading.Thread(target=self._read, args=read, daemon=True).start()
                threading.Thread(target=self._write, args=(sink, line), daemon=True).start()

    def _read(self, source, line, counted):
        with contextlib.suppress(OSError):
            while data := source.recv(65_536):
                self.sent_bytes += len(data) * counted
                line.put((time.monotonic() + self.round_trip_s / 2, data))
        line.put(None)

    def _write(self, sink, line):
        with contextlib.suppress(OSError):
            for due, data in iter(line.get, None):
                time.sleep(max(0, due - time.monotonic()))
                if sink not in self._deaf:
                    sink.sendall(data)
        if sink not in self._deaf:
            _close(sink)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        _close(self._listener)
        self.cut()


def _close(connection):
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
    connection.close()
