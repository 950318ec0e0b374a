"""Find the URLs by which somebody would hear nothing, without sending to any."""

from collections.abc import Iterator

from spiralwatch.config import Site
from spiralwatch.notify import whatsapp
from spiralwatch.notify.channels import Channel, channels_of
from spiralwatch.notify.complaints import Complaints
from spiralwatch.notify.sending import WRONG_URL, service_of


def unreadable(site: Site) -> list[str]:
    """A sentence for each URL that Apprise refuses."""
    return [f"{each.label}: {WRONG_URL}." for each in channels_of(site) if service_of(each) is None]


def cautions(site: Site) -> list[str]:
    """A sentence for each way in which a message could be reported as sent, and not arrive."""
    return [f"{each.label}: {risk}." for each in channels_of(site) for risk in risks(each)]


def risks(channel: Channel) -> Iterator[str]:
    complaints = Complaints()
    if (service := service_of(channel, complaints)) is None:
        return
    if any(text.startswith("Dropped") for text in complaints.warnings):
        yield "one of its targets is not a valid number, address or name, and is left out"
    if risk := whatsapp.risk(service):
        yield risk
