"""Ask where alarms go, prove it with a message, and offer the ways to hear of a dead server."""

import re
from collections.abc import Callable

from spiralwatch.config import Site
from spiralwatch.config.fields import read_values
from spiralwatch.config.site import Notify
from spiralwatch.errors import UserError
from spiralwatch.notify.cautions import risks
from spiralwatch.notify.channels import Channel, channels_of
from spiralwatch.notify.messages import Writer
from spiralwatch.notify.sending import Attempt
from spiralwatch.provision import services
from spiralwatch.provision.prompts import ask, confirm, is_no
from spiralwatch.provision.site_init import Wishes

WAYS: dict[str, tuple[str, Callable[[], str]]] = {
    "Telegram": ("free, through a bot that you make in a minute", services.ask_telegram),
    "ntfy": ("a free app that needs no account", services.ask_ntfy),
    "e-mail": ("from an account of yours", services.ask_email),
    "URL": ("an Apprise URL, for WhatsApp, SMS and a hundred others", services.ask_url),
}


def ask_about_messages(wishes: Wishes, site: Site) -> None:
    """`site` is as it stands, or will. A URL that is already wished for is only tested."""
    if wishes.notify_url is None:
        wishes.notify_url = _ask_where(site)
    elif wishes.notify_url and not _passes_test(services.checked_url(wishes.notify_url), site):
        raise UserError("That URL was not kept, and nothing was written.")
    if not (wishes.notify_url or channels_of(site)):
        return
    if not (wishes.daily_summary or site.notify.daily_summary):
        question = "A summary of the water pumped can come every day. At what time, or no"
        wishes.daily_summary = ask(question, "07:00", _time_of_day)
    if not (wishes.heartbeat_url or site.notify.heartbeat_url):
        print(
            "If this server loses its power or internet, it cannot tell you. A service such as\n"
            "healthchecks.io or Uptime Kuma can: it gives you a URL, and warns when calls stop."
        )
        wishes.heartbeat_url = ask("That heartbeat URL, or Enter for none", "", _heartbeat)


def _ask_where(site: Site) -> str:
    while True:
        print("Where should alarms go?")
        for number, (name, (about, _)) in enumerate(WAYS.items(), 1):
            print(f"  {number}  {name}: {about}")
        otherwise = "leave it as it is" if channels_of(site) else "decide later"
        answer = input(f"Choose 1 to {len(WAYS)}, or Enter to {otherwise}: ").strip()
        if not answer:
            return ""
        try:
            if _passes_test(url := _url_for(answer), site):
                return url
        except UserError as error:
            print(error)


def _url_for(answer: str) -> str:
    """The answer is a way's number or name, or else is taken for a URL."""
    for number, (name, (_, ask_for_url)) in enumerate(WAYS.items(), 1):
        if answer.lower().replace("-", "") in (str(number), name.lower().replace("-", "")):
            answer = ask_for_url()
            break
    return services.checked_url(answer)


def _passes_test(url: str, site: Site) -> bool:
    channel = Channel("notify.urls", url, site.language, frozenset(site.pumps))
    print("Sending a test message…")
    attempt = Attempt(channel, Writer(site, site.language).test(channel.pumps))
    attempt.wait()
    if attempt.problem:
        print(f"Not sent: {attempt.problem}.")
    warnings = [f"Warning: {risk}." for risk in risks(channel)]
    if attempt.problem or warnings:
        return confirm("\n".join([*warnings, "Keep it all the same?"]), False)
    return confirm("Sent. Did it arrive?", True)


def _time_of_day(text: str) -> str | None:
    if is_no(text):
        return None
    if spoken := re.fullmatch(r"(\d\d?)(?:h(\d\d)?)?", text):  # 7, 7h or 7h30
        text = f"{spoken[1]:0>2}:{spoken[2] or '00'}"
    return _setting("daily_summary", text)


def _heartbeat(text: str) -> str:
    return "" if is_no(text) else _setting("heartbeat_url", text)


def _setting(name: str, text: str) -> str:
    return str(read_values(Notify, {name: text}, "", {})[name])
