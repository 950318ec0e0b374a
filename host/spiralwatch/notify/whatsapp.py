"""WhatsApp delivers free text only within 24 hours of the recipient's last message. Later it
answers that all is well, and drops the text. An approved template is delivered at any time."""

from typing import Any

# A template may come to 1,024 characters once filled in, and has a few words of its own.
PARAMETER_CHARACTERS = 900


def uses_template(service: Any) -> bool:
    return _is_whatsapp(service) and bool(service.template)


def as_parameter(title: str, body: str) -> str:
    """A template's parameter is refused if it has a line break, a tab or five spaces in a row."""
    lines = (" ".join(line.split()) for line in (title, *body.splitlines()))
    return " | ".join(filter(None, lines))


def risk(service: Any) -> str | None:
    """How this service could lose an alarm and report it sent."""
    if uses_template(service):
        if "body" in service.components.values():
            return None
        return "its template is sent without the alarm's words; add ?:body=1 to the URL"
    if _is_whatsapp(service) or _is_whatsapp_by_twilio(service):
        return (
            "WhatsApp drops free text, and reports it sent, unless the person wrote to you in the "
            "last 24 hours; use a template, as in "
            "whatsapp://TEMPLATE:TOKEN@FROM_PHONE_ID/PHONE?:body=1&lang=pt_BR"
        )
    return None


def _is_whatsapp(service: Any) -> bool:
    return bool(service.secure_protocol == "whatsapp")


def _is_whatsapp_by_twilio(service: Any) -> bool:
    if service.secure_protocol != "twilio":
        return False
    from apprise.plugins.twilio import TwilioMessageMode

    modes = [mode for mode, _ in service.targets] or [service.default_mode]
    return TwilioMessageMode.WHATSAPP in modes
