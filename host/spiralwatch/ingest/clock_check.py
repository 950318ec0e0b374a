"""Whether the host's clock can be believed, on a computer with no clock battery and no internet.

Boards take their time from the host, so a wrong clock spreads. There are two causes for doubt:

- It is *behind* a time that has been seen to pass: one in the journal, or one that a board has
  counted up to. The owner is told, as only setting the clock mends that.
- It has *jumped*. As often as not that is someone setting it right, so the doubt ends as soon as
  a board's own time agrees, or once the clock has stood for a while.
"""

import collections
import ctypes
import math
import os
import time
from collections.abc import Callable

from spiralwatch.clock import Clock, iso
from spiralwatch.health import Health
from spiralwatch.ingest.messages import MAX_AHEAD_S, Row
from spiralwatch.reading import Reading
from spiralwatch.storage.journal import Journal
from spiralwatch.storage.retention import TimePassed
from spiralwatch.storage.streams import Stream

PART = "clock"
DAY_S = 86_400
SLACK_S = 900  # clocks this close agree: a reading may be some minutes old when it arrives
SETTLE_S = 1800  # a clock that has stood this long since it jumped was set on purpose
LONGEST_DOUBT_S = 7 * DAY_S  # the owner has been told daily, so it is the evidence that is wrong
LONGEST_ABSENCE_S = 300 * DAY_S  # longer than a dry season, and shorter than a mistaken year
SAVE_EVERY_S = 600

_ASK = getattr(ctypes.CDLL(None), "ntp_adjtime", None) if os.name == "posix" else None
_TIME_ERROR = 5  # what that returns for a clock that no time server keeps
_TIMEX_BYTES = 512  # more than its struct on any system; all zeros asks, and sets nothing


def kept_by_time_server() -> bool:
    """Whether the kernel says so, whichever program does the keeping."""
    return bool(_ASK and 0 <= _ASK(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR)


class ClockCheck:
    def __init__(
        self,
        journal: Journal,
        clock: Clock,
        health: Health,
        steady: Clock | None = None,
        is_kept: Callable[[], bool] = kept_by_time_server,
    ) -> None:
        """`steady` counts seconds and is never set. A simulated clock that comes without one may
        leap as it likes."""
        self._clock, self._health, self._is_kept = clock, health, is_kept
        self._steady = steady or (time.monotonic if clock is time.time else None)
        self._now, self._ticks, self._kept = clock(), self._steady and self._steady(), is_kept()
        self._stood_s = self._behind_s = 0.0  # how long since it jumped, and since it fell behind
        self._jumped = False
        # Each of these is a time, and moves on as the host runs.
        self._at_least = self._before_jump = self._by_board = -math.inf
        self._heard: set[str] = set()
        self._store = TimePassed(journal)
        self._passed, self._saved = self._now, -math.inf
        # Seconds since `_passed`, as each pump's readings count them, and as the host does (None).
        self._counted_s: dict[str | None, float] = collections.defaultdict(float)
        if known := self._store.recall():
            self._passed = self._at_least = known.passed
            if self._now - max(known) > LONGEST_ABSENCE_S:
                self._note_jump(max(known))
        self._report()

    @property
    def behind(self) -> bool:
        return self._now < self._at_least - SLACK_S

    @property
    def doubted(self) -> bool:
        return self._jumped or self.behind

    def agrees(self, unix_s: float) -> bool:
        return abs(unix_s - self._now) <= SLACK_S

    def look(self) -> float:
        """Read the clock and weigh it. Call this every few seconds at least."""
        before, self._now = self._now, self._clock()
        elapsed_s = min(max(0.0, self._now - before), SLACK_S)
        if self._steady:
            ticks, self._ticks = self._ticks or 0.0, self._steady()
            elapsed_s = self._ticks - ticks
        self._move_on(elapsed_s)
        if self._steady and not self.agrees(before + elapsed_s):
            self._note_jump(before + elapsed_s)
        was_kept, self._kept = self._kept, self._is_kept()
        patience_s = SETTLE_S if self._kept else LONGEST_DOUBT_S
        if (self._kept and not was_kept) or self._behind_s >= patience_s:
            self._jumped, self._at_least = False, min(self._at_least, self._now)
        if self._stood_s >= SETTLE_S or any(
            map(self.agrees, (self._before_jump, self._by_board, self._at_least))
        ):
            self._jumped = False
        self._report()
        return self._now

    def with_true_times(self, pump_id: str, stream: Stream, rows: list[Row]) -> list[Row]:
        """Give back their own time to rows that are ahead of the clock, where it is the clock
        that is likelier to be wrong."""
        just_started = pump_id not in self._heard
        seq, unix_s, judged = stream.last_seq, stream.last_time, []
        for row in rows:
            sent = row.as_sent and row.as_sent.reading
            if row.as_sent and sent:
                steps = sent.seq - seq
                # A clock that was right until the host started has not leapt: the host was off.
                leeway_s = LONGEST_ABSENCE_S if just_started and steps == 1 else 0
                reach_s = max(steps, 0) * (sent.interval_s or 0) + leeway_s
                if self._believes(sent, unix_s, reach_s):
                    row = row.as_sent
            if row.reading and not row.reading.approx:
                seq, unix_s, just_started = row.reading.seq, row.reading.time, False
            judged.append(row)
        return judged

    def believes_status(self, latest: Reading, backlog: int) -> bool:
        """Whether a board that is ahead of the clock holds the readings to account for that."""
        return self._believes(latest, self._now, backlog * (latest.interval_s or 0))

    def hear(self, pump_id: str, reading: Reading, count: int = 0) -> None:
        """Take note of a board's newest time, and of how many new readings led up to it."""
        self._by_board = reading.time
        if count:
            self._heard.add(pump_id)
        if self.agrees(reading.time):
            self._jumped = False
        if not self.doubted:
            self._counted_s[pump_id] += count * (reading.interval_s or 0)

    def save(self) -> None:
        """Now and then, store the time that has surely passed.

        It moves on only as the host runs or a pump's readings add up, and never by a leap of
        the clock, unless a time server has then kept the clock for a day.
        """
        counted = self._passed + max(self._counted_s.values(), default=0)
        if self._kept and self._stood_s >= DAY_S:
            counted = self._now
        passed = max(self._at_least, min(counted, self._now))
        if passed != counted or counted == self._now:
            self._passed = passed
            self._counted_s.clear()
        if abs(passed - self._saved) >= SAVE_EVERY_S:
            self._store.save(passed)
            self._saved = passed

    def _believes(self, reading: Reading, since: float | None, reach_s: float) -> bool:
        """Whether a time is within reach of an earlier one that is believed."""
        latest = max(self._now, self._at_least, self._before_jump if self._jumped else 0)
        if self.behind:
            since, reach_s = latest, LONGEST_ABSENCE_S
        elif since is None or since > latest + MAX_AHEAD_S:
            since, reach_s = latest, 0
        if reading.time > max(latest, since + reach_s) + MAX_AHEAD_S:
            return False
        if self._jumped:  # the board may only be repeating what the clock said before
            self._before_jump = max(self._before_jump, reading.time)
        else:
            self._at_least = max(self._at_least, reading.time)
        return True

    def _move_on(self, seconds: float) -> None:
        self._stood_s += seconds
        self._at_least += seconds
        self._before_jump += seconds
        self._by_board += seconds
        self._counted_s[None] += seconds
        self._behind_s = self._behind_s + seconds if self.behind else 0.0

    def _note_jump(self, expected: float) -> None:
        if not self._jumped:
            self._before_jump = expected
        self._jumped, self._stood_s = True, 0.0
        detail = f"the clock went from {iso(expected)} to {iso(self._now)}"
        self._health.refuse(
            "clock_jump", f"{detail}; boards are given no time while it is in doubt"
        )

    def _report(self) -> None:
        problem = None
        if self.behind:
            hours = (self._at_least - self._now) / 3600
            problem = (
                f"This computer's clock is at least {hours:.1f} hours behind the readings; set "
                "it. Boards keep their own time meanwhile."
            )
        self._health.report(PART, problem)
