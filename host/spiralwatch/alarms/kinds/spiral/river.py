"""Where the river stands, told from the current and, if there is one, from a level sensor.

At one spot a higher river runs faster, so the logarithm of the current serves as a gauge: the
*stage*. A move to another spot steps the current while the river stays, so steps are taken out.
What that cannot do exactly is added up as the stage's *blur*.
"""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from spiralwatch.alarms.holds import HOUR_S, MINUTE_S

SPELL_S = 15 * MINUTE_S  # readings are averaged over this
_SIDE = 3  # spells on each side of a step; their median passes over a lull or a snag
_SPELLS_A_MARK = HOUR_S // SPELL_S
_LONGEST_STEP = 16  # spells, with both its sides. What has not settled by then is no move
STEP = 0.12  # of stage: more than gusts give, or a large river in an hour or two
_SETTLED = STEP / 2
_PACE_HOURS = 4  # over which the river's pace is averaged, and for which it holds
_STEP_BLUR = 0.03  # gusts and the river's own drift spoil the measure of a step
_TRAVEL = 1.5 * STEP  # gusts and the day's own swing stay within this
_TRAVEL_BLUR = 0.15  # of the stage's travel: no two spots answer the river quite alike
_UNSEEN_AFTER_S = 2 * HOUR_S  # a longer silence may hide both a change of river and a move
_UNSEEN_BLUR_AN_HOUR = 0.02


class Mark(NamedTuple):
    """River and pump over a spell or an hour."""

    time: int
    stage: float
    blur: float  # only grows; two stages differ by an unknown amount, up to what it grew between
    rpm: float
    head_m: float | None  # None unless the pump was turning, with its hose full
    level_m: float | None


class Step(NamedTuple):
    """A sudden change of current that was not the river's."""

    before: Mark
    after: Mark
    started: int
    ended: int


@dataclass
class _Sums:
    """The spell in progress."""

    ends: int = 0
    readings: int = 0
    current_ms: float = 0.0
    rpm: float = 0.0
    heads: int = 0
    head_m: float = 0.0
    level_m: float | None = None  # the latest, as a level has no gusts to average


class River:
    def __init__(self, state: Mapping[str, Any]) -> None:
        self.spot: float = state.get("spot", 0.0)  # the stage, less the logarithm of the current
        self.blur: float = state.get("blur", 0.0)
        self.spells = [Mark(*spell) for spell in state.get("spells", ())]  # not yet in a mark
        self._sums = _Sums(**state.get("sums", {}))
        self._passed: list[float] = state.get("passed", [])  # the stages just before `spells`
        self._seen: int | None = state.get("seen")
        self._travelled_to: float | None = state.get("travelled_to")
        self._pace: float = state.get("pace", 0.0)  # of the stage, in an hour

    def state(self) -> dict[str, Any]:
        return {
            "spot": self.spot,
            "blur": self.blur,
            "spells": [list(spell) for spell in self.spells],
            "sums": dict(vars(self._sums)),
            "passed": self._passed,
            "seen": self._seen,
            "travelled_to": self._travelled_to,
            "pace": self._pace,
        }

    def stage(self, current_ms: float) -> float:
        return math.log(current_ms) + self.spot

    def add(
        self, time: int, current_ms: float, rpm: float, head_m: float | None, level_m: float | None
    ) -> bool:
        """Take in a reading. Returns whether it ended a spell, so that `settle` is due."""
        sums = self._sums
        ended = not sums.ends - SPELL_S < time <= sums.ends
        if ended:
            ended = self._end_spell(time)
            follows_on = sums.ends < time <= sums.ends + SPELL_S
            sums = self._sums = _Sums(SPELL_S + (sums.ends if follows_on else time - 1))
        sums.readings += 1
        sums.current_ms += current_ms
        sums.rpm += rpm
        sums.level_m = level_m
        if head_m is not None:
            sums.heads += 1
            sums.head_m += head_m
        self._seen = time
        return ended

    def settle(self, rose: Callable[[Mark, Mark], bool | None]) -> tuple[Mark | None, Step | None]:
        """The next hour that no step can spoil any more, and any step that has just ended.

        `rose(before, after)` says whether level or head show a higher river; None if neither can.
        """
        spells = self.spells
        if len(spells) < 2 * _SIDE - 1:
            return None, None
        # One lull can spoil two spells, so earlier ones have a say in how things stood before.
        was = statistics.median([spell.stage for spell in spells[:_SIDE]] + self._passed)
        change = _stage(spells[-_SIDE:]) - was
        change -= self._drift(spells[0], spells[-1 - _SIDE // 2])
        if abs(change) < STEP:
            return self._next_mark(), None
        before = _median(sorted(spells[:_SIDE], key=lambda spell: abs(spell.stage - was))[:-1])
        after = _median(spells[-_SIDE:])
        # No river falls as suddenly as a small one can rise.
        risen = rose(before, after) if change > 0 else False
        moving_on = abs(after.stage - _stage(spells[-2 * _SIDE : -_SIDE])) > _SETTLED
        if (moving_on or risen is None) and len(spells) < _LONGEST_STEP:
            return None, None
        self._passed = []
        if risen or (moving_on and change > 0):
            self.spells = spells[-_SIDE:]
            return before, None
        return before, self._take_out(before, after, change, doubted=risen is None)

    def doubt(self, blur: float) -> None:
        """The stage since the last mark may be out by this much more."""
        self.blur = round(self.blur + blur, 4)
        self.spells = [spell._replace(blur=self.blur) for spell in self.spells]

    def forget_levels(self) -> None:
        self.spells = [spell._replace(level_m=None) for spell in self.spells]

    def _end_spell(self, now: int) -> bool:
        sums = self._sums
        if self._seen is None:
            return False
        head_m = round(sums.head_m / sums.heads, 3) if sums.heads == sums.readings else None
        stage = round(self.stage(sums.current_ms / sums.readings), 4)
        rpm = round(sums.rpm / sums.readings, 2)
        self.spells.append(Mark(self._seen, stage, self.blur, rpm, head_m, sums.level_m))
        if (unseen_s := now - self._seen - _UNSEEN_AFTER_S) > 0:
            self.blur += round(min(1.0, _UNSEEN_BLUR_AN_HOUR * unseen_s / HOUR_S), 4)
        return True

    def _drift(self, before: Mark, after: Mark) -> float:
        """What the river, at its recent pace, has itself done between two marks."""
        return self._pace * min(_PACE_HOURS, (after.time - before.time) / HOUR_S)

    def _next_mark(self) -> Mark | None:
        if len(self.spells) < 2 * _SPELLS_A_MARK:
            return None
        mark = _median(self.spells[:_SPELLS_A_MARK])
        self._passed = [spell.stage for spell in self.spells[_SPELLS_A_MARK // 2 : _SPELLS_A_MARK]]
        del self.spells[:_SPELLS_A_MARK]
        later_s = self.spells[_SPELLS_A_MARK // 2].time - mark.time
        pace = (_stage(self.spells) - mark.stage) * HOUR_S / max(HOUR_S, later_s)
        self._pace = round(self._pace + (pace - self._pace) / _PACE_HOURS, 4)
        if self._travelled_to is None:
            self._travelled_to = mark.stage
        elif (travel := abs(mark.stage - self._travelled_to)) > _TRAVEL:
            self._travelled_to = mark.stage
            self.doubt(_TRAVEL_BLUR * travel)
        return mark

    def _take_out(self, before: Mark, after: Mark, change: float, doubted: bool) -> Step:
        spells = self.spells
        old = [spell.time for spell in spells if abs(spell.stage - before.stage) < _SETTLED]
        new = [spell.time for spell in spells if abs(spell.stage - after.stage) < _SETTLED]
        started = max(old, default=before.time)
        self.spot -= change
        self.spells = [
            spell._replace(stage=round(spell.stage - change, 4)) for spell in spells[-_SIDE:]
        ]
        self.doubt(abs(change) if doubted else _STEP_BLUR)
        return Step(before, after, started, min((t for t in new if t > started), default=started))


def _stage(spells: Sequence[Mark]) -> float:
    return statistics.median([spell.stage for spell in spells])


def _median(spells: Sequence[Mark]) -> Mark:
    """Head and speed go together, so both come from the spells that have a head, if most do."""
    pumping = [spell for spell in spells if spell.head_m is not None]
    heads = [spell.head_m for spell in spells if spell.head_m is not None]
    levels = [spell.level_m for spell in spells if spell.level_m is not None]
    if len(pumping) < 2:
        pumping, heads = list(spells), []
    return Mark(
        pumping[len(pumping) // 2].time,
        round(_stage(pumping), 4),
        pumping[0].blur,
        round(statistics.median(spell.rpm for spell in pumping), 2),
        round(statistics.median(heads), 3) if heads else None,
        round(statistics.median(levels), 3) if len(levels) == len(spells) else None,
    )
