"""When an offer is made afresh, and when it gives way to a USB flash. It touches nothing."""

from dataclasses import replace

from spiralwatch.remote.offers import FIRMWARE, SETTINGS, Offer, Report, standing

_HIGHEST_BELIEVED_SERIAL = 2**32  # a status is not signed


def wanting(offer: Offer, settings_id: str, link_id: str | None, edited_s: float) -> Offer:
    """The offer of the site file's settings. A change ends any holding back."""
    if (offer.id, offer.link) == (settings_id, link_id):
        return offer
    return Offer(settings_id, offer.serial, flashed=offer.flashed, link=link_id, edited_s=edited_s)


def in_view_of(kind: str, offer: Offer, report: Report, now_s: float) -> Offer:
    """The offer as it should be, now that the board has said this."""
    flashed = report.get("flashed")
    if type(flashed) is not int:
        return offer
    if flashed != offer.flashed:
        offer = _after_flash(kind, offer, report, flashed)
    if standing(kind, offer, report).state != "pending":
        return offer
    theirs = report.get(f"{kind}_serial")
    theirs = theirs if type(theirs) is int and theirs <= _HIGHEST_BELIEVED_SERIAL else 0
    if offer.signed and theirs < offer.serial:
        return offer  # the board has yet to hear it
    return replace(offer, signed=True, serial=max(offer.serial + 1, theirs + 1, int(now_s)))


def _after_flash(kind: str, offer: Offer, report: Report, flashed: int) -> Offer:
    """Of a flash and a change to the site file or an update, the later wins."""
    fresh = replace(offer, flashed=flashed, signed=False, withheld=False)
    if kind == FIRMWARE:
        return replace(fresh, withheld=offer.withheld or offer.flashed is not None)
    differs = standing(SETTINGS, fresh, report).state != "done"
    return replace(fresh, withheld=differs and offer.edited_s < flashed)
