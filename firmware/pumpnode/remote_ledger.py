"""What became of the last offer of "settings" and of "firmware", on flash and in the status.

Its state is fetching, waiting, trying or postponed, and in the end done, refused, rolled_back or
cancelled.
"""

import json
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pumpnode.remote import Remote

_KEYS = ("_serial", "_offered", "_state", "_reason", "_tries")


def replace(path: str, text: str) -> None:
    """A power cut leaves the old content or the new."""
    with open("new", "w") as file:
        file.write(text)
    os.rename("new", path)


def note(remote: "Remote", kind: str, state: str, reason: str | None = None) -> None:
    facts = remote.facts
    facts[kind + "_state"], facts[kind + "_reason"] = state, reason and reason[:200]
    facts.pop("firmware_percent", None)
    if state == "done":  # every status would carry them for years
        for key in ("_offered", "_reason", "_tries"):
            facts.pop(kind + key, None)
    remote.uplink.announce()
    ledger = {name: facts[name] for name in facts if name[8:] in _KEYS}
    ledger["v"] = 1
    replace("offers.json", json.dumps(ledger))
