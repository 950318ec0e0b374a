"""Reposition mode: the command to the board, and the move's entry in the log."""

import json
import threading
from collections.abc import Callable

from werkzeug.exceptions import BadGateway

from pumpmath import placement
from spiralwatch.clock import Clock
from spiralwatch.config import Pump
from spiralwatch.reading import Reading
from spiralwatch.storage.boards import BoardLog
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.moves import Move, MoveLog
from spiralwatch.storage.readings import ReadingLog
from spiralwatch.web.condition import is_stale

Publish = Callable[[str, bytes, bool], bool]  # topic, payload, retain; False with no broker

MOVE_S = 1800
LONGEST_MOVE_S = 3600  # the board allows no more
LIVE_S = 30  # advice any older is about where the wheel used to be


class Repositioning:
    def __init__(self, journal: Journal, clock: Clock, publish: Publish) -> None:
        self._clock, self._publish = clock, publish
        self._log = MoveLog(journal)
        self._boards = BoardLog(journal)
        self._readings = ReadingLog(journal)
        self._lock = threading.RLock()  # a double tap is one move

    def start(self, pump: Pump) -> Move:
        """Put the board in reposition mode, or give a move under way its full time again."""
        with self._lock:
            now = int(self._clock())
            asleep_s = 60 * pump.board.upload_minutes if pump.board.low_power else 0
            until = now + min(MOVE_S + asleep_s, LONGEST_MOVE_S)
            self._command(pump, until)
            if move := self.under_way(pump):
                self._log.extend(move, until)
            else:
                self._log.begin(pump.id, now, until, self._present_lpd(pump), pump.calibrated)
            return self.moves(pump, limit=1)[0]

    def finish(self, pump: Pump) -> Move | None:
        """End the move under way, if there is one, and return it with its gain."""
        with self._lock:
            if (move := self.under_way(pump)) is None:
                return None
            self._command(pump, 0)
            self._log.end(move, int(self._clock()), self._present_lpd(pump, since=move.started))
            return self.moves(pump, limit=1)[0]

    def live_reading(self, pump: Pump) -> Reading | None:
        """What the board measures right now, once it has taken up the command."""
        status = self._boards.statuses(pump.id).get(pump.id)
        if not (status and status.latest and status.report.get("reposition_s")):
            return None
        fresh = status.state == "online" and self._clock() - (status.heard or 0) <= LIVE_S
        return status.latest if fresh else None

    def under_way(self, pump: Pump) -> Move | None:
        return next((move for move in self.moves(pump, limit=1) if move.ended is None), None)

    def moves(self, pump: Pump, skip: int = 0, limit: int = -1) -> list[Move]:
        """The log, newest first. A move that was left to run out ends where the wheel then was."""
        with self._lock:
            for move in self._log.newest_first(pump.id, limit=1):
                if move.ended is None and move.until <= self._clock():
                    during = list(self._readings.between(pump.id, move.started, move.until + 1))
                    after_lpd = _litres_per_day(pump, during[-1]) if during else None
                    self._log.end(move, move.until, after_lpd)
        return self._log.newest_first(pump.id, skip, limit)

    def _present_lpd(self, pump: Pump, since: int = 0) -> float | None:
        latest = self._boards.latest(pump.id).get(pump.id)
        if latest is None or latest.time < since or is_stale(pump, latest, self._clock()):
            return None
        return _litres_per_day(pump, latest)

    def _command(self, pump: Pump, until: int) -> None:
        payload = json.dumps({"v": 1, "reposition_until": until}).encode()
        if not self._publish(f"spiralwatch/{pump.id}/command", payload, True):
            raise BadGateway("The MQTT broker cannot be reached, so the board was not told.")


def _litres_per_day(pump: Pump, reading: Reading) -> float | None:
    litres = placement.expected(pump.settings, reading.rpm, reading.current_ms)[1]
    return None if litres is None else round(litres)
