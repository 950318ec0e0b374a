"""Keep new settings or firmware once they have delivered a reading, or say why they were not."""

import os

from pumpnode.updates import fallback
from pumpnode.updates.ledger import note

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from pumpnode.updates import Board

_SHORTEST_MS = 150_000  # so that an early crash is still rolled back
_PATIENCE_MS = 600_000  # after the first reading. With the longest interval, main.py allows it
_TRIES = 3  # when the network or the power may have been to blame


def settle(remote: "Board") -> "Iterator[bool]":
    facts = remote.facts
    kind = "firmware" if facts.get("firmware_state") == "trying" else "settings"
    if remote.on_trial:
        yield from _prove(remote)
        if kind == "firmware":
            fallback.allow(remote.slot)
            os.rename("trying", "slot")
        else:
            os.rename(remote.slot + "/settings.new", remote.slot + "/settings.json")
            os.remove("trying")
        remote.on_trial = False
    cause = facts["reset_cause"]
    if facts[kind] == facts[kind + "_offered"]:
        note(remote, kind, "done")
    elif how := fallback.failure(facts):
        note(remote, kind, "rolled_back", how)
    else:
        state = "postponed" if facts[kind + "_tries"] < _TRIES else "rolled_back"
        reason = "the power failed" if cause == "power_on" else "it did not reach the host"
        note(remote, kind, state, reason)


def _prove(remote: "Board") -> "Iterator[bool]":
    """Ends when the host has stored a reading of this boot, or else restarts the board."""
    hw, uplink = remote.hw, remote.uplink
    deadline_ms = 0
    while hw.uptime_ms() < _SHORTEST_MS or not uplink.delivered:
        uplink.wake()
        if remote.may_restart:
            deadline_ms = deadline_ms or hw.uptime_ms() + _PATIENCE_MS
            if hw.uptime_ms() >= deadline_ms:
                hw.reset()
        yield False
