"""What became of the last offer of "settings" and of "firmware", on flash and in the status.

Its state is fetching, waiting, trying or postponed, and in the end done, refused, rolled_back or
cancelled.
"""

import json

from pumpnode.storing.files import replace as replace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from pumpnode.updates import Board

_KEYS = ("_serial", "_offered", "_state", "_reason", "_tries")


def note(remote: "Board", kind: str, state: str, reason: str | None = None) -> None:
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
