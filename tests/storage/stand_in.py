"""A stand-in before real InfluxDB 1.6, which counts requests and refuses as later versions do."""

import http.server
import json
import re
import threading
import urllib.error
import urllib.parse
import urllib.request

FILE_S, FILE_LIMIT = 600, 432


class StandIn(http.server.ThreadingHTTPServer):
    """`write_refusal`, a status and a body, replaces each 400 to a write. `query_refusal` answers
    every query. With `filed`, the Unix seconds that hold data, a query may span only 432 files."""

    def __init__(self, influx, write_refusal=None, query_refusal=None, filed=range(0)):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.influx = f"http://127.0.0.1:{self.server_port}", influx
        self.write_refusal, self.query_refusal, self.filed = write_refusal, query_refusal, filed
        self.requests = []

    def answer(self, method, target, body):
        path, _, query = target.partition("?")
        self.requests.append(path)
        if path == "/query" and (refusal := self.query_refusal or self._too_long(query)):
            return refusal[0], {}, json.dumps(refusal[1]).encode()
        try:
            real = urllib.request.urlopen(
                urllib.request.Request(self.influx.url + target, body or None, method=method)
            )
        except urllib.error.HTTPError as error:
            real = error
        with real:
            if path == "/write" and real.status == 400 and self.write_refusal:
                return self.write_refusal[0], {}, json.dumps(self.write_refusal[1]).encode()
            version = {"X-Influxdb-Version": real.headers["X-Influxdb-Version"]}
            return real.status, version, real.read()

    def _too_long(self, query):
        influxql = urllib.parse.parse_qs(query)["q"][0]
        bounds = [int(ns) // 10**9 for ns in re.findall(r"time [<>]=? (\d+)", influxql)]
        start, end = bounds or (0, 2**40)
        if min(end, self.filed.stop) - max(start, self.filed.start) <= FILE_S * FILE_LIMIT:
            return None
        said = "External error: Query would exceed file limit of 432 parquet files."
        return 500, {"error": said}

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        sent = self.rfile.read(int(self.headers.get("Content-Length") or 0))
        status, headers, body = self.server.answer(self.command, self.path, sent)
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_POST = do_HEAD = do_GET

    def log_message(self, *_):
        pass
