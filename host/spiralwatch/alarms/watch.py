"""Follow the journal: feed each pump's monitor, store its alarms, and notice silent pumps."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from spiralwatch.alarms.holds import HOUR_S
from spiralwatch.alarms.monitor import Monitor
from spiralwatch.alarms.silence import Silence
from spiralwatch.alarms.states import States
from spiralwatch.clock import Clock
from spiralwatch.config.site import Site
from spiralwatch.reading import Held, Reading
from spiralwatch.storage.alarms import Alarm, AlarmLog
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.lessons import Lessons
from spiralwatch.storage.moves import MoveLog
from spiralwatch.storage.readings import ReadingLog

CURSOR = "alarms"
OFFLINE = "offline"
_PER_READ = 2000  # readings held in memory
_PER_STEP = 20_000  # readings judged for each time that the monitors are stored


@dataclass
class _Verdicts:
    """What a step has to store. It judges first, so as not to keep others from writing."""

    heard: dict[str, Monitor] = field(default_factory=dict)
    changes: list[tuple[Alarm, Alarm]] = field(default_factory=list)  # each, and how it then stood

    def note(self, alarm: Alarm) -> None:
        self.changes.append((alarm, copy.deepcopy(alarm)))


class AlarmWatch:
    def __init__(
        self,
        site: Site,
        journal: Journal,
        clock: Clock,
        listening: Callable[[], bool],
        cut_off: Callable[[], Iterable[str]] = tuple,
    ) -> None:
        """`listening()` says whether the host can hear boards, and `cut_off()` names any pumps
        that it cannot hear even so, as when only its radio is down."""
        self._pumps = site.pumps
        self._journal = journal
        self._clock = clock
        self._listening, self._cut_off = listening, cut_off
        self._readings = ReadingLog(journal)
        self._alarms = AlarmLog(journal)
        self._states = States(journal)
        self._lessons = Lessons(journal)
        self._moves = MoveLog(journal)
        self._silence = Silence(site.pumps, self._states.pumps())
        self._counted = {  # the fields that each pump takes from another device's counter
            pump.id: [sensor.field for sensor in pump.sensors if sensor.counter]
            for pump in site.pumps.values()
        }
        self._monitors: dict[str, Monitor] = {}
        self._offline: dict[str, Alarm] = {}
        self._in_step = False  # whether those two hold what the journal holds

    def step(self) -> bool:
        """Judge the next readings. Returns whether more are waiting.

        State, alarms and cursor are stored together, so after a failure the step is simply redone.
        """
        now = self._clock()
        self._silence.tick(now, self._listening())
        self._silence.excuse(self._cut_off())
        if not self._in_step:
            self._load(int(now))
        self._in_step = False
        self._relearn()
        position, last_id = self._journal.cursor(CURSOR), self._readings.last_id()
        end = min(last_id, position + _PER_STEP)
        if end > position:
            self._store(self._judge(self._arrived(position, end), int(now)), end)
        more = end < last_id
        if not more:
            self._raise_offline(int(now))
        self._in_step = True
        return more

    def _load(self, now: int) -> None:
        """Start from the journal, and end the alarms that no monitor would ever clear."""
        self._monitors, self._offline = {}, {}
        for alarm in self._alarms.active():
            known = alarm.pump in self._pumps
            if known and alarm.kind == OFFLINE:
                self._offline[alarm.pump] = alarm
            elif not known or all(own.id != alarm.id for own in self._monitor(alarm.pump).active):
                alarm.cleared, alarm.details["superseded"] = max(now, alarm.raised), True
                self._alarms.record_cleared(alarm)

    def _monitor(self, pump_id: str) -> Monitor:
        monitor = self._monitors.get(pump_id)
        if monitor is None:
            monitor = Monitor(self._pumps[pump_id], self._states.load(pump_id))
            if monitor.active:
                monitor.drop_alarms_except({alarm.id for alarm in self._alarms.active(pump_id)})
            self._monitors[pump_id] = monitor
        return monitor

    def _relearn(self) -> None:
        if self._states.relearning_requested():
            with self._journal.write():
                for pump_id in self._pumps.keys() & self._states.take_relearning_requests():
                    self._monitor(pump_id).rules.relearn()
                    self._states.save(pump_id, self._monitor(pump_id).state())

    def _arrived(self, position: int, end: int) -> Iterator[tuple[str, Reading]]:
        for start in range(position, end, _PER_READ):
            yield from self._readings.arrived(start, min(end, start + _PER_READ))

    def _judge(self, readings: Iterable[tuple[str, Reading]], now: int) -> _Verdicts:
        verdicts, taught = _Verdicts(), self._lessons.pumps()
        for pump_id, reading in readings:
            monitor = verdicts.heard.get(pump_id)
            if monitor is None:
                if pump_id not in self._pumps:
                    continue
                monitor = verdicts.heard[pump_id] = self._monitor(pump_id)
                self._note_heard(pump_id, now, verdicts)
                if pump_id in taught:
                    self._take_lesson(pump_id, monitor)
            if reading.time < monitor.time and _was_set_back(monitor, reading, now):
                monitor.rewind_to(reading.time - (reading.interval_s or 1))
            if counted := self._counted[pump_id]:
                reading = _as_held(reading, counted)
            for alarm in monitor.feed(reading):
                verdicts.note(alarm)
        return verdicts

    def _store(self, verdicts: _Verdicts, position: int) -> None:
        with self._journal.write():
            for alarm, then in verdicts.changes:
                if then.cleared is None:
                    self._alarms.record_raised(then)
                    alarm.id = then.id
                else:
                    self._alarms.record_cleared(replace(then, id=alarm.id))
            for pump_id, monitor in verdicts.heard.items():
                self._moves.save_recognised(self._pumps[pump_id], monitor.take_moves())
                self._states.save(pump_id, monitor.state())
            self._journal.advance(CURSOR, position)

    def _take_lesson(self, pump_id: str, monitor: Monitor) -> None:
        """A pump that has yet to learn its baselines takes those of an imported history."""
        if not monitor.rules.learned and (lesson := self._lessons.load(pump_id)):
            monitor.rules = Monitor(self._pumps[pump_id], lesson).rules
            monitor.rules.resumed()
            with self._journal.write():
                self._lessons.forget(pump_id)
                self._states.save(pump_id, monitor.state())

    def _note_heard(self, pump_id: str, now: int, verdicts: _Verdicts) -> None:
        self._silence.heard(pump_id)
        if alarm := self._offline.pop(pump_id, None):
            alarm.cleared = max(now, alarm.raised)
            verdicts.note(alarm)

    def _raise_offline(self, now: int) -> None:
        silent = [pump_id for pump_id in self._silence.overdue() if pump_id not in self._offline]
        if not silent:
            return
        with self._journal.write():
            for pump_id in silent:
                if last := self._readings.newest(pump_id).get(pump_id):
                    details = {"last_reading_at": last.time}
                    self._offline[pump_id] = Alarm(pump_id, OFFLINE, None, now, details=details)
                    self._alarms.record_raised(self._offline[pump_id])


def _was_set_back(monitor: Monitor, reading: Reading, now: int) -> bool:
    """Whether a reading from before the last one is not late, but follows a clock's correction:
    its number is the very next, or it is of the present and the last one is not."""
    if reading.seq - 1 == monitor.seq and not reading.approx:
        return True
    return monitor.time - now > HOUR_S > abs(reading.time - now)


def _as_held(reading: Reading, fields: list[str]) -> Reading:
    """A steady wheel gives the same whole count time after time, which is no stuck sensor."""
    held: dict[str, Any] = {f: Held(value) for f in fields if (value := getattr(reading, f))}
    return reading._replace(**held)
