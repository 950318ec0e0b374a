"""Run the service until told to stop, starting it afresh whenever the site file changes."""

import logging
import signal
import threading
import time
from pathlib import Path

from spiralwatch.clock import Clock
from spiralwatch.config import Site, load_site
from spiralwatch.config.secrets import SECRETS_FILE
from spiralwatch.errors import UserError
from spiralwatch.service.assembly import Service
from spiralwatch.service.status import site_warnings

log = logging.getLogger(__name__)

LOOK_EVERY_S = 1.0
WARNINGS_EVERY_S = 3600  # a router can change this machine's address at any time


def stop_on_signals() -> threading.Event:
    """An event that Ctrl-C and SIGTERM set."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def serve(
    path: Path, stop: threading.Event, clock: Clock = time.time, steady: Clock | None = None
) -> None:
    """Serve a site file until `stop` is set."""
    loaded = seen = _stamp(path)
    service = Service(load_site(path), clock, steady=steady).start()
    log.info("Serving %d pump(s) at %s", len(service.site.pumps), service.url)
    warned: list[str] = []
    next_warnings_at = 0.0
    try:
        while not stop.wait(LOOK_EVERY_S):
            before, seen = seen, _stamp(path)
            if seen != loaded and seen == before:  # changed, and no longer being written
                loaded = seen
                service, next_warnings_at = _reloaded(service, path), 0
            if time.monotonic() >= next_warnings_at:
                next_warnings_at = time.monotonic() + WARNINGS_EVERY_S
                warned = _log_new_warnings(service.site, warned)
    finally:
        service.stop()


def _log_new_warnings(site: Site, before: list[str]) -> list[str]:
    warnings = site_warnings(site)
    for warning in warnings:
        if warning not in before:
            log.warning("%s", warning)
    return warnings


def _reloaded(service: Service, path: Path) -> Service:
    """The service for the file as it now is or, if that will not do, for the file as it was."""
    try:
        site = load_site(path)
        service.stop()
        try:
            changed = Service(site, service.clock, steady=service.steady).start()
        except (UserError, OSError):
            service = Service(service.site, service.clock, steady=service.steady).start()
            raise
    except (UserError, OSError) as error:
        service.health.report("site_file", f"{error} The earlier settings are still in use.")
        return service
    log.info("Site file reloaded: serving %d pump(s) at %s", len(site.pumps), changed.url)
    return changed


def _stamp(path: Path) -> list[int | None]:
    files = (path, path.resolve().with_name(SECRETS_FILE))
    return [file.stat().st_mtime_ns if file.exists() else None for file in files]
