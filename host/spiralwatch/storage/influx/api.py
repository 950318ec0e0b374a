"""Write to and query InfluxDB 1, 2 and 3, and say in plain words why one will not."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from http import HTTPStatus
from typing import Any

import urllib3
from influxdb_client import InfluxDBClient
from influxdb_client.client.write_api import SYNCHRONOUS
from influxdb_client.rest import ApiException

from spiralwatch.config.site import Influx
from spiralwatch.errors import UserError

TIMEOUT_MS = 20_000

# How the three versions say that the fault is in the points. Any other refusal, a 400 for a
# missing organisation included, is of the request, and may pass once the settings are mended.
_ABOUT_POINTS = re.compile(
    "partial write|unable to parse|parsing (for line protocol )?failed|type conflict"
    "|invalid column type|beyond retention|outside.{0,20}retention",
    re.IGNORECASE,
)
_POINT_STATUSES = (400, 422, 500)  # 2.0.0 to 2.0.3 answer a partial write with 500


class PointsRefused(UserError):
    """InfluxDB will never take this write as it is. It may have kept the points that were good."""


class QueryTooLong(UserError):
    """InfluxDB 3 Core refuses a query that spans over 432 of its files, about three days."""


class Unreachable(UserError):
    """The server gave no answer."""


class NoDatabase(UserError):
    pass


class InfluxApi:
    def __init__(self, settings: Influx) -> None:
        self._settings = settings
        login = f"{settings.username}:{settings.password}" if settings.username else ""
        self._client = InfluxDBClient(
            settings.url.rstrip("/"),
            token=settings.token or login or None,
            org=settings.org or "-",
            timeout=TIMEOUT_MS,
        )
        self._writer = self._client.write_api(SYNCHRONOUS)
        self._basic = (
            urllib3.make_headers(basic_auth=login, basic_auth_encoding="utf-8") if login else {}
        )
        self._version: str | None = None

    @property
    def destination(self) -> str:
        """Where points go, to tell one place from another."""
        settings = self._settings
        return json.dumps([settings.url.rstrip("/"), settings.org, settings.bucket])

    def ping(self) -> None:
        """Check that the server answers, and learn its version."""
        self._version = None
        with self._explained():
            self._version = self._client.version()

    def write(self, lines: str) -> None:
        """Write line protocol with times in microseconds, making a 1.x database if need be."""
        try:
            self._write(lines)
        except NoDatabase:
            name = self._settings.bucket.partition("/")[0].replace("\\", "\\\\").replace('"', '\\"')
            self._influxql("POST", {"q": f'CREATE DATABASE "{name}"'})
            self._write(lines)

    def query(self, influxql: str, params: Mapping[str, Any] | None = None) -> list[dict[str, Any]]:
        """The rows of one InfluxQL statement, with `time` in microseconds. `params` fill $names."""
        query = {"q": influxql, "epoch": "u", "params": json.dumps(params or {})}
        return self._influxql("GET", query)

    def close(self) -> None:
        self._client.close()

    def _write(self, lines: str) -> None:
        if self._version is None:
            self.ping()
        with self._explained():
            if re.match(r"v?1\.[0-7]\b", self._version or ""):  # the v2 write API came in 1.8
                self._call("POST", "/write", {"precision": "u"}, lines)
            else:
                self._writer.write(self._settings.bucket, record=lines, write_precision="us")

    def _influxql(self, method: str, query: dict[str, str]) -> list[dict[str, Any]]:
        with self._explained():
            answer = self._call(method, "/query", query)
        try:
            result = json.loads(answer)["results"][0]
            rows = [
                dict(zip(series["columns"], row, strict=True))
                for series in result.get("series", [])
                for row in series.get("values", [])
            ]
        except (ValueError, LookupError, TypeError, AttributeError):
            raise UserError(f"{self._settings.url} did not answer as InfluxDB does.") from None
        if "error" in result:
            raise self._refusal(HTTPStatus.OK, str(result["error"]))
        return rows

    def _call(self, method: str, path: str, query: dict[str, str], body: str = "") -> bytes:
        database, _, policy = self._settings.bucket.partition("/")
        api = self._client.api_client
        headers = {**api.default_headers, "Content-Type": "text/plain; charset=utf-8"}
        if self._basic and not self._settings.token:  # 1.6 knows no tokens
            headers["Authorization"] = self._basic["authorization"]
        response = api.request(
            method,
            api.configuration.host + path,
            query_params=[*query.items(), ("db", database), *([("rp", policy)] if policy else [])],
            headers=headers,
            body=body,
            _preload_content=False,
        )
        return bytes(response.data)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except ApiException as error:
            self._version = None  # it may have been upgraded meanwhile
            raise self._refusal(error.status, _said(error)) from None
        except (urllib3.exceptions.HTTPError, OSError) as error:
            self._version = None
            cause = re.sub(r"^.*(\[Errno -?\d+\] |\): )", "", str(error))
            raise Unreachable(f"Cannot reach InfluxDB at {self._settings.url}: {cause}.") from None

    def _refusal(self, status: int, said: str) -> UserError:
        if status == 413 or (status in _POINT_STATUSES and _ABOUT_POINTS.search(said)):
            return PointsRefused(said)
        if status in (401, 403):
            which = "token" if self._settings.token else "username and password (or token)"
            return UserError(f"InfluxDB refuses the {which}; check [influxdb] in the site file.")
        if "database not found" in said:
            return NoDatabase(
                f"InfluxDB has no database {self._settings.bucket}; create it or, on InfluxDB 2.0 "
                "to 2.3, map it to its bucket with `influx v1 dbrp create`."
            )
        if "file limit" in said:
            return QueryTooLong(f"InfluxDB refuses the query: {said}.")
        if status == HTTPStatus.OK:
            return UserError(f"InfluxDB refuses the query: {said}.")
        return UserError(f"InfluxDB answers {status or 'nothing'}: {said}.")


def _said(error: Any) -> str:
    body = error.body or error.reason or ""
    text = body.decode(errors="replace") if isinstance(body, bytes) else str(body)
    with contextlib.suppress(ValueError, AttributeError):
        answer = json.loads(text)
        text = str(answer.get("message") or answer.get("error") or text)
    return " ".join(text.split())[:300]
