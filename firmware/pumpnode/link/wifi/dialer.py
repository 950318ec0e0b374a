"""Getting from a radio that is off to a session with the broker, and naming what stopped it."""

from pumpnode.link.wifi.connection import CertificateError, Connection, resolve
from pumpnode.link.wifi.mqtt import Client, RefusedError
from pumpnode.storing.timekeeper import Timekeeper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pumpnode.hardware import Hardware

_JOIN_MS = 30_000
_FRESH_START_EVERY = 4  # failures; Wi-Fi can be up and dead, and a broker's address can change


class RadioError(OSError):
    """The argument is the radio's state."""


class Dialer:
    def __init__(self, hw: "Hardware", link: dict, timekeeper: Timekeeper) -> None:
        self._hw = hw
        self.link = link
        self.spare: dict = {}
        self._timekeeper = timekeeper
        self._joining_ms: int | None = None  # when the radio was turned on
        self._address: object = None
        self._stale = True
        self._failures = 0

    def dial(self, now_ms: int, will_topic: str, topics: list[str]) -> Client | None:
        """A client that is logging in, or None while the radio is joining."""
        link = self.link
        if self._joining_ms is None:
            self._hw.radio_on(link["ssid"], link["wifi_password"])
            self._joining_ms = now_ms
        radio = self._hw.radio_state()
        if radio == "joining" and now_ms - self._joining_ms < _JOIN_MS:
            return None
        if radio != "up":
            raise RadioError(radio)
        self._resolve()
        self._hw.set_rtc(self._timekeeper.certificate_date())
        client = Client(Connection(self._address, link["host"], link["ca"]), self._hw.uptime_ms())
        client.log_in(link["pump"], link["password"], will_topic, topics)
        return client

    def radio_off(self) -> None:
        self._hw.radio_off()
        self._joining_ms = None

    def failed(self, error: Exception) -> str:
        """Prepare the next attempt, and return the uplink's state until then."""
        radio = self._hw.radio_state()
        if self.spare:
            self.link, self.spare = self.spare, self.link
            self._address, self._stale = None, True
            self.radio_off()
        if isinstance(error, RadioError) or radio != "up":
            self.radio_off()
            return "wrong_password" if radio == "wrong_password" else "no_network"
        self._failures += 1
        if self._failures % _FRESH_START_EVERY == 0:
            self._stale = True
            self.radio_off()
        if isinstance(error, CertificateError):
            reason = str(error)
            if "expired" in reason or "future" in reason:
                self._timekeeper.certificate_was(expired="expired" in reason)
            return "bad_certificate"
        if error.args == ("no_host",):
            return "no_host"
        return "refused" if isinstance(error, RefusedError) else "no_broker"

    def _resolve(self) -> None:
        """A look-up blocks, so it is rare, and the last address serves while DNS is down."""
        if self._stale:
            try:
                self._address = resolve(self.link["host"], self.link["port"])
            except OSError:
                if self._address is None:
                    raise
            self._stale = False
