"""Decide when the host's troubles are worth a message: once, then daily, then at the end."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from spiralwatch.health.troubles import Spell, Trouble, blinds

GRACE_S = 15 * 60  # a restart or an upgrade is over sooner, and is no news
SETTLE_S = 5 * 60  # a part that fails again within this time has not recovered
REMIND_S = 86_400
LONGEST_TICK_S = 10 * 60  # more is the clock being set. Under GRACE_S, so that alone tells nothing
ENDED_KEPT = 20
STOPPED = "stopped"  # the cause of time that passed unseen, which only summaries mention

Word = Literal["down", "reminder", "over"]


@dataclass
class Episode:
    """One cause, from when it was first seen until it has stayed away for a while."""

    cause: str
    pumps: list[str]  # all of them if empty
    start: float
    end: float | None = None  # while the trouble is away
    lasted_s: float = 0  # counted up to GRACE_S
    away_s: float = 0
    told: dict[str, float] = field(default_factory=dict)  # when each channel last heard of it
    told_over: list[str] = field(default_factory=list)

    @property
    def is_over(self) -> bool:
        return self.away_s >= SETTLE_S

    def due(self, channel: str, now: float) -> Word | None:
        """What a channel has yet to hear."""
        if self.lasted_s < GRACE_S or channel in self.told_over or self.cause == STOPPED:
            return None
        if self.end is None:
            if channel not in self.told:
                return "down"
            return "reminder" if abs(now - self.told[channel]) >= REMIND_S else None
        missed = blinds(self.cause) and now - self.end < REMIND_S  # as when the internet was down
        return "over" if self.is_over and (channel in self.told or missed) else None

    def note_told(self, channel: str, word: Word, now: float) -> None:
        if word == "over":
            self.told_over.append(channel)
        else:
            self.told[channel] = now


class Episodes:
    def __init__(self, earlier: Iterable[Episode] = (), seen: float | None = None) -> None:
        """`seen` is when an earlier run of the host last looked."""
        self.all, self._seen = list(earlier), seen

    def update(self, troubles: Iterable[Trouble], now: float) -> None:
        before, self._seen = now if self._seen is None else self._seen, now
        if now - before > 2 * GRACE_S:
            self.all.append(Episode(STOPPED, [], before, now, GRACE_S, SETTLE_S))
        tick_s = min(max(0, now - before), LONGEST_TICK_S)
        present = {(trouble.cause, tuple(sorted(trouble.pumps))) for trouble in troubles}
        for episode in (each for each in self.all if not each.is_over):
            # A tick is spent in the state that was last seen.
            if episode.end is None:
                episode.lasted_s = min(GRACE_S, episode.lasted_s + tick_s)
            if (key := (episode.cause, tuple(episode.pumps))) in present:
                present.remove(key)
                episode.end, episode.away_s = None, 0
            elif episode.end is None:
                episode.end = now
            else:
                episode.away_s += tick_s
        ended = [each for each in self.all if each.is_over and each.lasted_s >= GRACE_S]
        going_on = [each for each in self.all if not each.is_over]
        new = [Episode(cause, list(pumps), now) for cause, pumps in sorted(present)]
        self.all = ended[-ENDED_KEPT:] + going_on + new

    def spells(self) -> list[Spell]:
        return [
            Spell(each.cause, each.pumps, each.start, each.end)
            for each in self.all
            if each.end is not None and each.lasted_s >= GRACE_S and blinds(each.cause)
        ]
