"""A thread that keeps one part of the service stepping, whatever goes wrong in it."""

import logging
import sqlite3
import threading
from collections.abc import Callable

from spiralwatch.errors import UserError
from spiralwatch.health import Health

log = logging.getLogger(__name__)

FIRST_RETRY_S = 0.5
LONGEST_RETRY_S = 10.0


class Worker(threading.Thread):
    """Calls `step` again at once while it returns True, and otherwise after `rest_s`."""

    def __init__(self, part: str, step: Callable[[], bool], rest_s: float, health: Health) -> None:
        super().__init__(name=part, daemon=True)
        self._step, self._rest_s, self._health = step, rest_s, health
        self.finish = threading.Event()

    def run(self) -> None:
        retry_s = 0.0
        while not self.finish.is_set():
            try:
                more = self._step()
            except Exception as error:
                if not retry_s and not isinstance(error, UserError | sqlite3.OperationalError):
                    log.exception("%s failed", self.name)
                self._health.report(self.name, _explain(error))
                retry_s = min(LONGEST_RETRY_S, 2 * retry_s or FIRST_RETRY_S)
                self.finish.wait(retry_s)
            else:
                self._health.report(self.name, None)
                retry_s = 0.0
                self.finish.wait(0 if more else self._rest_s)


def _explain(error: Exception) -> str:
    if isinstance(error, UserError):
        return str(error)
    if isinstance(error, sqlite3.Error):
        return f"The journal cannot be used ({error}); check the disk's free space."
    return f"Failed with {type(error).__name__}; the log has the details."
