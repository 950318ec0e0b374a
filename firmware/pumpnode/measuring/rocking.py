"""Tell a wheel that turns from a stalled one that waves rock to and fro at a magnet.

A turning wheel repeats itself: each magnet closes the switch briefly, and for the same part of
every turn. Waves do not. Pulses that repeat the last turn earn trust, and others lose it.
"""

from pumpnode.measuring.tachometer import ROCKING, TURNING, UNPROVEN

FASTEST_TURN_MS = 2000
SLOWEST_TURN_MS = 90_000
_LEAST_TRUST, _PROVEN, _MOST_TRUST = -8, 2, 6
_ALIKE_TO_START, _ALIKE_TO_GO_ON = 1.25, 1.6  # ratios
_JITTER_MS = 20
_EXCUSED_TURNS = 4


def _alike(one_ms: float, other_ms: float, ratio: float) -> bool:
    return one_ms <= ratio * other_ms + _JITTER_MS and other_ms <= ratio * one_ms + _JITTER_MS


class Rhythm:
    def __init__(self, magnets: int) -> None:
        self._magnets = magnets
        self._turn: list[tuple[int, int]] = []  # the gap before each pulse, and its closure
        self._last_ms: int | None = None
        self._trust = 0
        self._excused = 0  # coming pulses that a hold-up may have put out of step
        self._excuses = 0  # made in a row

    def judge(self, at_ms: int, closure_ms: int, doubted: bool) -> int:
        """Whether this pulse is from ROCKING, from TURNING, or as yet UNPROVEN."""
        last_ms, self._last_ms = self._last_ms, at_ms
        if last_ms is None or at_ms - last_ms > SLOWEST_TURN_MS:
            self._turn.clear()
            self._trust = min(self._trust, 0)
            return UNPROVEN if self._trust == 0 else ROCKING
        if doubted and self._trust >= _PROVEN and self._excuses < _EXCUSED_TURNS * self._magnets:
            self._excused = self._magnets + 2
        score = self._score(at_ms - last_ms, closure_ms)
        if score > 0 or not self._excused:
            self._trust = max(_LEAST_TRUST, min(self._trust + score, _MOST_TRUST))
        self._excuses = self._excuses + (score < 0) if self._excused else 0
        self._excused = max(0, self._excused - 1)
        if self._trust < 0:
            return ROCKING
        return TURNING if score > 0 and self._trust >= _PROVEN else UNPROVEN

    def _score(self, gap_ms: int, closure_ms: int) -> int:
        turn = self._turn
        turn.append((gap_ms, closure_ms))
        if len(turn) <= self._magnets:
            return 0
        gap_before_ms, closure_before_ms = turn.pop(0)
        turn_ms = sum(pulse[0] for pulse in turn)
        if turn_ms < FASTEST_TURN_MS or 4 * sum(pulse[1] for pulse in turn) > turn_ms:
            return -3
        if self._trust >= _PROVEN:  # the speed may change, if the closure changes with it
            expected_ms = closure_before_ms * gap_ms / gap_before_ms
            repeats = _alike(closure_ms, expected_ms, _ALIKE_TO_GO_ON)
        else:
            repeats = _alike(gap_ms, gap_before_ms, _ALIKE_TO_START) and _alike(
                closure_ms, closure_before_ms, _ALIKE_TO_START
            )
        return 1 if repeats else -2
