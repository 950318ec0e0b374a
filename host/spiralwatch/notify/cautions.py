"""Find the URLs that Apprise accepts and reports as sent, although somebody may hear nothing."""

from collections.abc import Iterator

from spiralwatch.config import Site
from spiralwatch.notify import whatsapp
from spiralwatch.notify.channels import Channel, channels_of
from spiralwatch.notify.complaints import Complaints
from spiralwatch.notify.sending import service_of


def cautions(site: Site) -> list[str]:
    """One sentence for each. Nothing is sent."""
    return [f"{each.label}: {risk}." for each in channels_of(site) for risk in risks(each)]


def risks(channel: Channel) -> Iterator[str]:
    complaints = Complaints()
    if (service := service_of(channel, complaints)) is None:
        return
    if any(text.startswith("Dropped") for text in complaints.warnings):
        yield "one of its targets is not a valid number, address or name, and is left out"
    if risk := whatsapp.risk(service):
        yield risk
