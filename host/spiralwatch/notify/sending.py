"""Hand one message to Apprise, on a thread of its own so that it holds up nothing else."""

import logging
import re
import threading
import time
from typing import Any, Literal, NamedTuple

from spiralwatch.notify.channels import Channel

GIVE_UP_S = 90  # Apprise times out each read, but a server can drip its answer for ever
SMS_CHARACTERS = 160  # gateways join the parts of a longer text themselves
WRONG_URL = "Apprise does not accept this URL; check its scheme, and that no part is missing"

_STATUS = re.compile(r"(?:error|status|code)[ =:]+([345]\d\d)\b", re.IGNORECASE)
_loading = threading.Lock()

Tone = Literal["info", "success", "warning"]


class Message(NamedTuple):
    title: str
    body: str  # plain text
    tone: Tone


class Attempt(threading.Thread):
    """Starts at once. When it has `ended`, `problem` is None or why it failed, with no secret."""

    def __init__(self, channel: Channel, message: Message) -> None:
        super().__init__(name=f"notify {channel.place}", daemon=True)
        self._channel, self._message = channel, message
        self._deadline = time.monotonic() + GIVE_UP_S
        self.problem: str | None = f"no answer in {GIVE_UP_S} s"
        self.complaints: list[str] = []
        self.start()

    @property
    def ended(self) -> bool:
        return not self.is_alive() or time.monotonic() >= self._deadline

    def wait(self) -> None:
        self.join(self._deadline - time.monotonic())

    def run(self) -> None:
        try:
            self.problem = self._send()
        except Exception as error:  # any plugin may fail in any way, and its text may hold the URL
            self.problem = f"Apprise failed with {type(error).__name__}"

    def _send(self) -> str | None:
        if (service := service_of(self._channel)) is None:
            return WRONG_URL
        import apprise

        if service.overflow_mode == "upstream" and service.body_maxlen > SMS_CHARACTERS:
            service.overflow_mode = apprise.OverflowMode.SPLIT  # or a long one is refused for ever
        title, body, tone = self._message
        sent = service.notify(
            title=" ".join(title.split()),  # it may become a mail or HTTP header
            body=body,
            notify_type=apprise.NotifyType(tone),
            body_format=apprise.NotifyFormat.TEXT,  # Apprise escapes it for HTML and Markdown
        )
        return None if sent else _cause(" ".join(self.complaints))


def service_of(channel: Channel) -> Any:
    """Apprise's sender for a channel, or None if it does not accept the URL. Nothing is sent."""
    with _loading:
        _keep_urls_out_of_logs()
        import apprise  # with its plugins it takes tens of MB, so not before it is needed

        asset = apprise.AppriseAsset(app_id="spiralwatch", app_desc="spiralwatch")
        try:
            return apprise.Apprise.instantiate(channel.url, asset)
        except Exception:  # a plugin's parser may fail in any way, and its text may hold the URL
            return None


def _cause(complaints: str) -> str:
    """Apprise's own sentences may quote the URL, so only fixed words and a status are passed on."""
    if status := _STATUS.search(complaints):
        refused = status[1] in ("401", "403", "404")
        return f"it answers {status[1]}" + ("; check the URL's token and target" if refused else "")
    if "connection" in complaints.lower():
        return "the connection failed, timed out or was refused; check the network and the URL"
    return "it refuses the message; check the URL's credentials and target"


def _keep_urls_out_of_logs() -> None:
    logging.getLogger("apprise").setLevel(logging.WARNING)
    logging.getLogger("apprise").addFilter(_divert)
    logging.getLogger("urllib3").setLevel(logging.ERROR)  # it quotes paths, which hold tokens


def _divert(record: logging.LogRecord) -> bool:
    thread = threading.current_thread()
    if isinstance(thread, Attempt):
        thread.complaints.append(record.getMessage())
    return False
