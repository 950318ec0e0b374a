"""What is down, how far behind each part is, and counts of what was refused."""

import collections
import logging
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from spiralwatch.clock import iso

log = logging.getLogger("spiralwatch")

LOG_EVERY_S = 60  # for each cause, so that a flood of bad messages cannot fill the disk


class Health:
    """Shared by the service's threads. Its times are real, whatever clock the service runs on."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._problems: dict[str, tuple[str, float] | None] = {}
        self._backlogs: dict[str, Callable[[], int]] = {}
        self._counts: collections.Counter[str] = collections.Counter()
        self._refusals: collections.Counter[str] = collections.Counter()
        self._last_refusal: dict[str, str] = {}
        self._logged: dict[str, float] = {}

    def report(self, part: str, problem: str | None) -> None:
        """Say that a part works (None), or in plain words why it does not. Changes are logged."""
        with self._lock:
            before = self._problems.get(part)
            since = before[1] if before else time.time()
            self._problems[part] = None if problem is None else (problem, since)
        if problem is None and before:
            self._log(f"{part} up", logging.INFO, f"{part}: working")
        elif problem is not None and (not before or before[0] != problem):
            self._log(f"{part} {problem[:24]}", logging.WARNING, f"{part}: {problem}")

    def starting(self, part: str) -> None:
        """Count a part as down until it first reports, with no warning in the log."""
        with self._lock:
            self._problems[part] = ("Starting.", time.time())

    def watch_backlog(self, part: str, waiting: Callable[[], int]) -> None:
        """Say how to ask a part how many items it has yet to deal with."""
        with self._lock:
            self._problems.setdefault(part, None)
            self._backlogs[part] = waiting

    def count(self, name: str, more: int = 1) -> None:
        with self._lock:
            self._counts[name] += more

    def refuse(self, cause: str, detail: str) -> None:
        """Count something that was refused or set aside. `cause` is one of a few fixed words."""
        with self._lock:
            self._refusals[cause] += 1
            self._last_refusal[cause] = detail
            total = self._refusals[cause]
        self._log(cause, logging.WARNING, f"{cause}: {detail} ({total} so far)")

    def summary(self) -> dict[str, Any]:
        """The body of /healthz."""
        with self._lock:
            problems, counts = dict(self._problems), dict(self._counts)
            refused = {
                cause: {"count": count, "last": self._last_refusal[cause]}
                for cause, count in self._refusals.items()
            }
        parts = {
            part: {
                "ok": problem is None,
                "problem": problem and problem[0],
                "since": problem and iso(problem[1]),
                "behind": self._backlogs[part]() if part in self._backlogs else None,
            }
            for part, problem in problems.items()
        }
        ok = not any(problems.values())
        return {"ok": ok, "parts": parts, "counts": counts, "refused": refused}

    def collect(self) -> Iterator[Any]:
        """The same as Prometheus metrics; this makes a Health a prometheus_client collector."""
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        summary = self.summary()
        up = GaugeMetricFamily("spiralwatch_up", "Whether a part works", labels=["part"])
        behind = GaugeMetricFamily("spiralwatch_behind", "Items it has waiting", labels=["part"])
        for name, part in summary["parts"].items():
            up.add_metric([name], part["ok"])
            if part["behind"] is not None:
                behind.add_metric([name], part["behind"])
        refused = CounterMetricFamily("spiralwatch_refused", "Input refused", labels=["cause"])
        for cause, refusal in summary["refused"].items():
            refused.add_metric([cause], refusal["count"])
        yield from (up, behind, refused)
        for name, count in summary["counts"].items():
            yield CounterMetricFamily(f"spiralwatch_{name}", f"{name} since the start", count)

    def _log(self, key: str, level: int, text: str) -> None:
        now = time.monotonic()
        if now - self._logged.get(key, -LOG_EVERY_S) >= LOG_EVERY_S:
            self._logged[key] = now
            log.log(level, "%s", text)
