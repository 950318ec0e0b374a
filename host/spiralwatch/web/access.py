"""Who may ask and who may act. Every request passes `Gate.admit` first."""

import contextlib
import hmac
import ipaddress
from typing import cast
from urllib.parse import urlsplit

from flask import abort, current_app, g, request
from werkzeug.exceptions import Forbidden, TooManyRequests

from spiralwatch.clock import Clock
from spiralwatch.config.site import Web
from spiralwatch.errors import UserError
from spiralwatch.health import Health
from spiralwatch.storage.journal import Journal
from spiralwatch.web.guessing import GuessLimit
from spiralwatch.web.sessions import Sessions

SESSION_COOKIE = "spiralwatch_session"
OPEN_ENDPOINTS = ("static", "login.form", "login.enter", "monitoring.healthz")
# How the names start of the headers that proxies and tunnels add, and no browser does.
_RELAY_HEADERS = (
    "forwarded",
    "via",
    "x-forwarded-",
    "x-original-",
    "x-real-ip",
    "x-client-ip",
    "true-client-ip",
    "cf-connecting-ip",
    "cdn-loop",
    "tailscale-",
)


def require_password_off_loopback(web: Web) -> None:
    reach = {"host": web.host, "public_url": _hostname(web.public_url or "//localhost")}
    for key, host in reach.items():
        if not web.password and not _is_loopback(host):
            raise UserError(
                f"web.{key} opens the pages to other machines ({host}), so set web.password."
            )


class NeedsPassword(Forbidden):
    """The request may be from another machine, and the site has no password to ask it for."""

    words = "refusal.needs_password"


class Gate:
    def __init__(self, web: Web, journal: Journal, clock: Clock, health: Health) -> None:
        self._web, self._clock, self._health = web, clock, health
        self._guesses = GuessLimit()
        self.sessions = Sessions(journal, web.password)

    def admit(self) -> None:
        """Refuse the request, or set `g.admitted` to whether it may see the site's data."""
        if not self._web.password:
            self._refuse_other_machines()
        if request.method not in ("GET", "HEAD", "OPTIONS") and self._is_cross_site():
            abort(403, "This action was asked for by another site.")
        g.admitted = not self._web.password or self._has_session() or self._has_token()
        if not g.admitted and request.endpoint not in OPEN_ENDPOINTS:
            abort(401, "Log in, or send web.password as a bearer token.")

    def is_password(self, offered: bytes) -> bool:
        """Check a try at the password. Past the limit on guessing, right and wrong get a 429."""
        right = hmac.compare_digest(offered, self._web.password.encode())
        address = self._client_address()
        if wait_s := self._guesses.attempt(address, right, self._clock()):
            reason = f"Too many wrong passwords; try again in {wait_s} s."
            raise TooManyRequests(reason, retry_after=wait_s)
        if not right:
            self._health.refuse("wrong_password", f"a web login from {address}")
        return right

    def _refuse_other_machines(self) -> None:
        """A proxy on this machine connects from loopback, but speaks for anyone."""
        if sign := _sign_of_proxy():
            self._health.refuse("no_password", "a request came by a proxy; set web.password")
            raise NeedsPassword(f"This request came by a proxy ({sign}), so set web.password.")
        if not _is_loopback(_hostname(f"//{request.host}")):
            # Another site's name, pointed at 127.0.0.1, would make its scripts same-origin.
            raise NeedsPassword("With no web.password, only 127.0.0.1 and localhost are served.")

    def _has_session(self) -> bool:
        token = request.cookies.get(SESSION_COOKIE)
        return token is not None and self.sessions.is_open(token, self._clock())

    def _has_token(self) -> bool:
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        # WSGI hands over a header's bytes as Latin-1.
        return scheme.lower() == "bearer" and self.is_password(token.strip().encode("latin-1"))

    def _is_cross_site(self) -> bool:
        """Browsers say where an action comes from, and a page cannot make them lie."""
        if fetch_site := request.headers.get("Sec-Fetch-Site"):  # sent over TLS and on loopback
            return fetch_site not in ("same-origin", "none")
        if origin := request.headers.get("Origin") or request.headers.get("Referer"):
            ours = (f"//{request.host}", self._web.public_url or request.host_url)
            return _authority(origin) not in set(map(_authority, ours)) - {""}
        return SESSION_COOKIE in request.cookies  # a program sends none of these, and no cookie

    def _client_address(self) -> str:
        """The peer, or whom it speaks for if it is the reverse proxy on this machine."""
        peer = request.remote_addr or ""
        if self._web.public_url and _is_loopback(peer):
            forwarded = request.headers.get("X-Forwarded-For", "").rpartition(",")[2]
            with contextlib.suppress(ValueError):
                return str(ipaddress.ip_address(forwarded.strip().partition("%")[0]))
        return peer


def gate() -> Gate:
    """That of the app that is answering this request."""
    return cast(Gate, current_app.extensions["gate"])


def _sign_of_proxy() -> str | None:
    for header, _ in request.headers:
        if header.lower().startswith(_RELAY_HEADERS):
            return f"it has {header}"
    # Left to its defaults, nginx adds no header, but passes requests on in an old protocol.
    old = request.environ.get("SERVER_PROTOCOL") == "HTTP/1.0"
    browser = request.user_agent.string.startswith("Mozilla/")
    return "no browser speaks HTTP/1.0" if old and browser else None


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().removesuffix(".") == "localhost"


def _hostname(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""


def _authority(url: str) -> str:
    """Host and port as a browser writes them, or "" for a URL with neither."""
    if not _hostname(url):
        return ""
    return urlsplit(url).netloc.lower().removesuffix(":443").removesuffix(":80")
