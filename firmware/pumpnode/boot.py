"""Start the node, and restart the board if it crashes. Ctrl-C goes through to the REPL."""

import gc
import io
import os
import sys

from pumpnode.hardware import Hardware
from pumpnode.storing.files import VERSION as VERSION
from pumpnode.storing.files import load as load

WATCHDOG_MS = 60_000  # longer than a DNS look-up that gets no answer
_RESTART_AFTER_MS = 10_000  # spares the flash if every boot crashes
_CRASH_FILE = "crash.txt"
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
            _keep_crash(error)
            hw.sleep_ms(_RESTART_AFTER_MS)
            hw.reset()
    except KeyboardInterrupt:
        hw.stop_watching()
        raise


def _run_node(hw: Hardware, loader: int, slot: str, on_trial: bool) -> None:
    from pumpnode.node import BUSY_MS, Node  # here, so that a failed import is reported too
    from pumpnode.updates.remote import Remote

    crash = _take_crash()
    trying_settings = on_trial and load("offers.json").get("firmware_state") != "trying"
    stored = load(slot + ("/settings.new" if trying_settings else "/settings.json"))
    link = load("link.json")
    facts = {
        "reset_cause": "crash" if crash else hw.reset_cause(),
        "crash": crash,
        "firmware": load(slot + "/firmware.json")["id"],
        "settings": stored["id"],
        "link": link["id"],
        "flashed": link["flashed"],
    }
    node = Node(hw, stored["settings"], Remote(hw, link, facts, loader, slot, on_trial))
    busy_threshold = hw.free_bytes() // 6
    while True:
        wait_ms = node.step()
        # A message's rows would otherwise be strewn over the heap, and leave no room to join them.
        gc.threshold(busy_threshold if wait_ms == BUSY_MS else -1)
        hw.feed_watchdog()
        hw.sleep_ms(wait_ms)


def _keep_crash(error: Exception) -> None:
    """Save the error and the line that raised it, for the next boot to report."""
    try:
        text = io.StringIO()
        sys.print_exception(error, text)
        print(text.getvalue())
        places = [line.strip() for line in text.getvalue().split("\n") if "  File " in line]
        with open(_CRASH_FILE, "w") as file:
            file.write(repr(error)[:_CRASH_LIMIT] + " " + "".join(places[-1:]))
    except (OSError, MemoryError):
        pass  # the restart matters more


def _take_crash() -> str | None:
    try:
        with open(_CRASH_FILE) as file:
            crash = file.read()
        os.remove(_CRASH_FILE)
    except (OSError, ValueError):
        return None
    return crash
