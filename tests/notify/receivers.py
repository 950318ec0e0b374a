"""A webhook and a mail server on loopback, which keep what they are sent."""

import email
import email.policy
import http.server
import json
import threading

from aiosmtpd.controller import Controller

from tests.servers import free_port


class Webhook(http.server.ThreadingHTTPServer):
    """Answers with `status`, once `answering` is set. `url` is its Apprise URL."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Request)
        self.url = f"json://127.0.0.1:{self.server_port}/s3cret-token?rto=120"
        self.messages, self.requests, self.status = [], 0, 200
        self.answering = threading.Event()
        self.answering.set()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    @property
    def titles(self):
        return [message["title"] for message in self.messages]

    def __exit__(self, *_):
        self.answering.set()
        self.shutdown()
        self.server_close()


class _Request(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests += 1
        self.server.answering.wait()
        if self.server.status == 200:
            self.server.messages.append(message)
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass


class MailServer:
    def __init__(self):
        port = free_port()
        self.url = f"mailto://127.0.0.1:{port}?from=pump@example.org&to=owner@example.org"
        self.mails = []
        self._controller = Controller(self, "127.0.0.1", port, ready_timeout=60)

    async def handle_DATA(self, server, session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self._controller.start()
        return self

    def __exit__(self, *_):
        self._controller.stop()
