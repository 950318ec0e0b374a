"""Offer firmware, withdraw it, or insist on the site file's settings. serve does the sending."""

import hashlib
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from spiralwatch import firmware_files
from spiralwatch.config import Pump, Site
from spiralwatch.errors import UserError
from spiralwatch.remote.offers import FIRMWARE, OPEN, SETTINGS, Offer, OfferLog, Report, Standing
from spiralwatch.storage.boards import BoardLog
from spiralwatch.storage.journal import Journal

LOADER = 1  # the oldest main.py that can start this firmware
LOOK_EVERY_S = 0.5


class Updates:
    def __init__(self, site: Site, journal: Journal, pumps: Sequence[Pump]) -> None:
        self._site, self._journal, self._pumps = site, journal, pumps
        self._offers, self._boards = OfferLog(journal), BoardLog(journal)

    def offer_firmware(self, code: Mapping[str, bytes] | None = None) -> None:
        """Offer this installation's firmware, or `code`, with each pump's settings."""
        code = firmware_files.compiled(firmware_files.source_files()) if code is None else code
        files, site_key = firmware_files.slot_files(code), firmware_files.site_key(self._site)
        firmware_id = firmware_files.firmware_id(code)
        needed: dict[str, bytes] = {}
        with self._journal.write():
            for pump in self._pumps:
                standings = self._standings(pump)
                _check_updatable(pump, site_key, standings)
                slot = files | {"settings.json": firmware_files.settings_json(pump)}
                details, contents = described(slot)
                last = self._offers.of(pump.id).get(FIRMWARE, Offer())
                if last.details == details and standings[FIRMWARE].state in OPEN:
                    continue
                needed |= contents
                offer = Offer(firmware_id, last.serial, details=details)
                self._offers.save(pump.id, FIRMWARE, offer, unseen=True)
            self._offers.keep_files(needed)
            self._offers.forget_files_not_offered()

    def cancel_firmware(self) -> None:
        """A board that has already restarted into it finishes its trial."""
        with self._journal.write():
            for pump in self._pumps:
                if offer := self._offers.of(pump.id).get(FIRMWARE):
                    self._offers.save(pump.id, FIRMWARE, replace(offer, withheld=True), unseen=True)

    def resend_settings(self) -> None:
        """Offer them even though a board was flashed later, or has turned them down."""
        with self._journal.write():
            for pump in self._pumps:
                if offer := self._offers.of(pump.id).get(SETTINGS):
                    offer = replace(offer, signed=False, withheld=False, edited_s=time.time())
                    self._offers.save(pump.id, SETTINGS, offer, unseen=True)

    def standings(self, kind: str) -> dict[str, Standing]:
        """By pump, for those that have an offer of this kind."""
        found = {pump.id: self._standings(pump).get(kind) for pump in self._pumps}
        return {pump_id: standing for pump_id, standing in found.items() if standing}

    def follow(self, kind: str, wait_s: float) -> Iterator[tuple[str, Standing]]:
        """Each pump's standing as it changes, until all have ended or the time is up."""
        deadline_s = time.monotonic() + wait_s
        before: dict[str, Standing] = {}
        while True:
            now = self.standings(kind)
            yield from ((pump, each) for pump, each in now.items() if each != before.get(pump))
            before = now
            if time.monotonic() >= deadline_s or all(s.state not in OPEN for s in now.values()):
                return
            time.sleep(LOOK_EVERY_S)

    def _standings(self, pump: Pump) -> dict[str, Standing]:
        status = self._boards.statuses(pump.id).get(pump.id)
        report: Report = status.report if status else {}
        return self._offers.standings(pump.id, report)


def by_radio(pump: Pump) -> str:
    return f"{pump.id} is on the radio, and new firmware needs Wi-Fi or USB; use spiralwatch flash."


def _check_updatable(pump: Pump, site_key: str, standings: Mapping[str, Standing]) -> None:
    if pump.board.link == "radio":
        raise UserError(by_radio(pump))
    if not firmware_files.board_key(site_key, pump):
        raise UserError(
            f"Nothing can sign an update for {pump.id}: put {firmware_files.UPDATE_KEY} in "
            "secrets.env, and flash the board once over USB."
        )
    if SETTINGS in standings and standings[SETTINGS].state == "held":
        raise UserError(
            f"An update would undo the settings that {pump.id} was flashed with: copy them into "
            "the site file, or replace them first with spiralwatch update --settings."
        )


def described(slot: Mapping[str, bytes]) -> tuple[dict[str, Any], dict[str, bytes]]:
    """What an offer says of a slot's files, and those files and their manifest by hash."""
    hashes = {name: hashlib.sha256(data).hexdigest() for name, data in slot.items()}
    manifest = "".join(f"{hashes[name]} {len(slot[name])} {name}\n" for name in slot).encode()
    manifest_sha256 = hashlib.sha256(manifest).hexdigest()
    details = {
        "manifest": manifest_sha256,
        "manifest_bytes": len(manifest),
        "bytes": sum(map(len, slot.values())),
        "mpy": max((data[1] for name, data in slot.items() if name.endswith(".mpy")), default=None),
        "loader": LOADER,
    }
    return details, {hashes[name]: slot[name] for name in slot} | {manifest_sha256: manifest}
