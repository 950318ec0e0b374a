"""Start the node, and restart the board if it crashes. Ctrl-C goes through to the REPL."""

import gc
import io
import sys

from pumpnode.hardware import Hardware
from pumpnode.storing.files import VERSION as VERSION
from pumpnode.storing.files import keep_crash, take_crash
from pumpnode.storing.files import load as load
from pumpnode.updates import fallback

WATCHDOG_MS = 60_000  # longer than a DNS look-up that gets no answer
_RESTART_AFTER_MS = 10_000  # spares the flash if every boot crashes
# Collecting early, while the link is at work, packs what it keeps and leaves the rest in one piece.
_COLLECT_BYTES = 2048
_CRASH_LIMIT = 200  # characters


def run(loader: int, slot: str, on_trial: bool) -> None:
    """What main.py calls, with its version. Boards keep their main.py, so this never changes."""
    hw = Hardware()
    hw.start_watchdog(WATCHDOG_MS)
    try:
        try:
            _run_node(hw, loader, slot, on_trial)
        except Exception as error:
            hw.stop_watching()
            keep_crash(_described(error))
            hw.sleep_ms(_RESTART_AFTER_MS)
            hw.reset()
    except KeyboardInterrupt:
        hw.stop_watching()
        hw.expect_reset()
        raise


def _run_node(hw: Hardware, loader: int, slot: str, on_trial: bool) -> None:
    crash = take_crash()
    facts = {"reset_cause": "crash" if crash else hw.reset_cause(), "crash": crash}
    if not on_trial and (how := fallback.failure(facts)) and fallback.count_crash(slot, how):
        hw.reset()

    # Here, so that a failed import is reported and counted too.
    from pumpnode.node import BUSY_MS, Node
    from pumpnode.updates.remote import Remote

    trying_settings = on_trial and load("offers.json").get("firmware_state") != "trying"
    stored = load(slot + ("/settings.new" if trying_settings else "/settings.json"))
    link = load("link.json")
    facts["firmware"] = load(slot + "/firmware.json")["id"]
    facts.update(settings=stored["id"], link=link["id"], flashed=link["flashed"])
    node = Node(hw, stored["settings"], Remote(hw, link, facts, loader, slot, on_trial))
    while True:
        wait_ms = node.step()
        gc.threshold(_COLLECT_BYTES if wait_ms == BUSY_MS else -1)
        hw.feed_watchdog()
        node.rest(wait_ms)


def _described(error: Exception) -> str:
    """The error, and the line that raised it."""
    text = io.StringIO()
    sys.print_exception(error, text)
    print(text.getvalue())
    places = [line.strip() for line in text.getvalue().split("\n") if "  File " in line]
    return repr(error)[:_CRASH_LIMIT] + " " + "".join(places[-1:])
