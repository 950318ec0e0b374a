"""One pump's alarms, decided from its readings alone. Live running and replay both use it."""

from collections.abc import Mapping, Sequence
from typing import Any

from spiralwatch.alarms.battery import LOW_BATTERY, battery_sign, usual_limit_v
from spiralwatch.alarms.holds import ABSENT, HOUR_S, MINUTE_S, UNSURE, Fault, Holds, Signs
from spiralwatch.alarms.kinds import FoundMove, kind_of
from spiralwatch.config.pump import Pump
from spiralwatch.errors import UserError
from spiralwatch.reading import Reading
from spiralwatch.storage.alarms import Alarm

VERSION = 2
_GAP_S = 15 * MINUTE_S  # this much more than two missed readings restarts the holds


class Monitor:
    def __init__(self, pump: Pump, state: Mapping[str, Any] | None = None) -> None:
        """Carry on from a `state()`, unless it is that of another kind of pump."""
        if state and state["version"] > VERSION:
            raise UserError(
                f"The alarms of {pump.id} were stored by a newer spiralwatch; upgrade this one."
            )
        if not state or state["kind"] != pump.kind:
            state = {}
        kind = kind_of(pump)
        self._pump = pump
        self.rules = kind.Rules(pump, state.get("rules", {}))
        self._holds = Holds(pump.id, (*kind.FAULTS, LOW_BATTERY), state.get("holds", {}))
        self.time: int = state.get("time", 0)  # of the last reading judged
        self.seq: int | None = state.get("seq")
        self._approx_time: int = state.get("approx_time", 0)
        self._step_s: int = state.get("step_s", pump.board.interval_s)
        self._highest_v: float = state.get("highest_v", 0.0)
        self._limit_v = self._battery_limit_v()

    @property
    def active(self) -> list[Alarm]:
        return list(self._holds.active.values())

    def state(self) -> dict[str, Any]:
        """All that it remembers, fit for JSON."""
        return {
            "version": VERSION,
            "kind": self._pump.kind,
            "time": self.time,
            "seq": self.seq,
            "approx_time": self._approx_time,
            "step_s": self._step_s,
            "highest_v": self._highest_v,
            "holds": self._holds.state(),
            "rules": self.rules.state(),
        }

    def feed(self, reading: Reading) -> Sequence[Alarm]:
        """Judge the next reading. Returns the alarms that it raised or cleared."""
        seconds = self._advance(reading)
        if not seconds:
            return ()
        holds = self._holds
        if reading.moving:
            holds.start_afresh()
            self.rules.moved()
            return ()
        signs = self.rules.judge(reading, seconds, holds.active)
        if reading.battery_v is not None:
            self._judge_battery(reading.battery_v, signs)
        if not (signs or holds.active or holds.counted_s):
            return ()
        if reading.battery_v is None and LOW_BATTERY in holds.active:
            signs[LOW_BATTERY] = UNSURE
        changed = []
        for fault in sorted(holds.count(signs, seconds), key=holds.active.__contains__):
            changed += self._turn(fault, reading, signs)
        return changed

    def take_moves(self) -> Sequence[FoundMove]:
        """The unannounced moves that were recognised since the last call."""
        take = getattr(self.rules, "take_moves", None)  # only a pump that can be moved has it
        return take() if take else ()

    def drop_alarms_except(self, ids: set[int | None]) -> None:
        """Forget active alarms that were ended by other means."""
        for fault, alarm in list(self._holds.active.items()):
            if alarm.id not in ids:
                self._holds.clear(fault, self.time)

    def rewind_to(self, time: int) -> None:
        """Leave a future that a wrong clock led it into, where every true reading looks late."""
        if self.time > time + HOUR_S:
            self._holds.start_afresh()
            self.rules.moved()
        self.time = min(self.time, time)

    def _advance(self, reading: Reading) -> int:
        """The seconds that a reading stands for; 0 if it is late or a duplicate."""
        time = reading.time
        elapsed_s = time - self.time
        if elapsed_s <= 0:
            return 0
        self.seq = reading.seq
        if reading.approx:  # a guess must not make the true times that follow it look late
            elapsed_s = min(elapsed_s, abs(time - self._approx_time))
            self._approx_time = time
            return min(elapsed_s, reading.interval_s or self._pump.board.interval_s)
        usual_s, self.time = self._step_s, time
        if elapsed_s == usual_s:
            return elapsed_s
        self._step_s = min(elapsed_s, 4 * usual_s, 60 * MINUTE_S)
        usual_s = max(usual_s, reading.interval_s or 0)
        if elapsed_s > 3 * usual_s + _GAP_S:
            self._holds.counted_s.clear()
            self.rules.resumed()
        return min(elapsed_s, usual_s)

    def _turn(self, fault: Fault, reading: Reading, signs: Signs) -> list[Alarm]:
        if fault in self._holds.active:
            return [self._holds.clear(fault, reading.time)]
        if signs.get(fault, ABSENT) <= UNSURE:  # due to clear, but this very reading superseded it
            return []
        if fault is LOW_BATTERY:
            details = {"battery_v": reading.battery_v, "limit_v": self._limit_v}
        else:
            details = self.rules.details(fault, reading)
        return self._holds.raise_alarm(fault, reading.time, details)

    def _judge_battery(self, battery_v: float, signs: Signs) -> None:
        if battery_v > self._highest_v:
            # It creeps up, so that one spike does not pass for another kind of battery.
            self._highest_v = min(battery_v, self._highest_v + 0.02) if self._limit_v else battery_v
            self._limit_v = self._battery_limit_v()
        if self._limit_v:
            sign = battery_sign(battery_v, self._limit_v, LOW_BATTERY in self._holds.active)
            if sign != ABSENT:
                signs[LOW_BATTERY] = sign

    def _battery_limit_v(self) -> float | None:
        limit_v = self._pump.low_battery_v
        return usual_limit_v(self._highest_v) if limit_v is None else limit_v
