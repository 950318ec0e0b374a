"""Tell the phones when the host itself is in trouble. It needs neither the journal nor the disk.

What has been told is noted in a small file where that is possible, so a restart repeats nothing.
"""

import contextlib
import dataclasses
import functools
import json
import logging
import os
import queue
import time
from collections.abc import Callable
from typing import NamedTuple

from spiralwatch.clock import Clock
from spiralwatch.config import Site
from spiralwatch.health import Health
from spiralwatch.notify.channels import Channel, channels_of
from spiralwatch.notify.sending import Attempt, Message
from spiralwatch.service.episodes import Episode, Episodes
from spiralwatch.service.trouble_messages import TroubleWriter
from spiralwatch.storage.incidents import Incident

log = logging.getLogger(__name__)

FILE_NAME = "troubles.json"
VERSION = 1
FILE_BYTES = 16_384  # set aside from the start and written in place, which works on a full disk
SAVE_EVERY_S = 300  # while only the counting changes
RETRY_S = 300
TRIES_IN_DOUBT = 2  # when a message reached only some targets, or may have arrived
CLOSE_WAIT_S = 3


class _Letter(NamedTuple):
    message: Message
    note_told: Callable[[], None]


@dataclasses.dataclass
class _Line:
    """A channel, and the letter that is on its way through it."""

    channel: Channel
    letter: _Letter | None = None
    attempt: Attempt | None = None
    failed_at: float | None = None
    tries_in_doubt: int = 0


class Sentinel:
    def __init__(self, site: Site, clock: Clock, health: Health) -> None:
        self._site, self._clock, self._health = site, clock, health
        self._lines = [_Line(channel) for channel in channels_of(site)]
        self._file = site.data_path / FILE_NAME
        self._episodes = Episodes()
        self._news: list[tuple[str, Incident]] = []  # each with the channel that is to hear it
        self._announced: queue.SimpleQueue[Incident] = queue.SimpleQueue()
        self._saved_at = 0.0
        self._load()
        self._look(clock())  # now, so that the first summary knows how long the host was stopped

    def announce(self, incident: Incident) -> None:
        """Tell everybody once. Any thread may call this."""
        message = TroubleWriter(self._site, "en").incident(incident)
        log.warning("%s. %s", message.title, " ".join(message.body.split()))
        self._announced.put(incident)

    def step(self) -> bool:
        """Do what is due, without waiting for any channel."""
        now = self._clock()
        self._look(now)
        is_news = self._take_news()
        for line in self._lines:
            is_news |= self._collect(line, now)
            self._dispatch(line, now)
        if is_news or not 0 <= now - self._saved_at < SAVE_EVERY_S:
            self._save(now)
        return False

    def close(self) -> None:
        """Give messages on their way a moment, so that they are not sent again next time."""
        deadline, now = time.monotonic() + CLOSE_WAIT_S, self._clock()
        for line in self._lines:
            if line.attempt:
                line.attempt.join(deadline - time.monotonic())
            self._collect(line, now)
        self._take_news()
        self._save(now)

    def _look(self, now: float) -> None:
        self._episodes.update(self._health.troubles(), now)
        self._health.spells = self._episodes.spells()

    def _take_news(self) -> bool:
        any_came = not self._announced.empty()
        while not self._announced.empty():
            incident = self._announced.get()
            self._news += [(line.channel.place, incident) for line in self._lines]
        return any_came

    def _dispatch(self, line: _Line, now: float) -> None:
        is_resting = line.failed_at is not None and 0 <= now - line.failed_at < RETRY_S
        if is_resting or (line.attempt and line.failed_at is None):
            return
        before, heard = line.letter, line.attempt.heard if line.attempt else frozenset()
        line.letter, line.attempt, line.failed_at = self._next_letter(line.channel, now), None, None
        if line.letter:
            if not before or before.message != line.letter.message:
                heard, line.tries_in_doubt = frozenset(), 0
            line.attempt = Attempt(line.channel, line.letter.message, heard)

    def _collect(self, line: _Line, now: float) -> bool:
        """Returns whether a letter has just been delivered."""
        attempt = line.attempt
        if not (line.letter and attempt and attempt.ended) or line.failed_at is not None:
            return False
        line.tries_in_doubt += bool(attempt.heard or attempt.may_have_arrived)
        if attempt.problem and line.tries_in_doubt < TRIES_IN_DOUBT:
            line.failed_at = now
            return False
        line.letter.note_told()
        line.letter = line.attempt = None
        self._health.count("messages_sent")
        return True

    def _next_letter(self, channel: Channel, now: float) -> _Letter | None:
        writer, place = TroubleWriter(self._site, channel.language), channel.place
        for episode in self._episodes.all:
            if (word := episode.due(place, now)) and self._concerns(episode, channel):
                note = functools.partial(episode.note_told, place, word, now)
                return _Letter(writer.episode(episode, word), note)
        for news in self._news:
            if news[0] == place:
                return _Letter(writer.incident(news[1]), functools.partial(self._news.remove, news))
        return None

    def _concerns(self, episode: Episode, channel: Channel) -> bool:
        """A channel that is failing could only hear of that once it was no longer true."""
        if episode.cause == "notify":
            troubles = self._health.troubles()
            return not any(channel.place in it.problem for it in troubles if it.cause == "notify")
        return not episode.pumps or not channel.pumps.isdisjoint(episode.pumps)

    def _load(self) -> None:
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
            saved = json.loads(self._file.read_bytes())
            if saved["v"] == VERSION:
                self._episodes = Episodes(
                    [Episode(**it) for it in saved["episodes"]], saved["seen"]
                )
                places = {line.channel.place for line in self._lines}
                self._news = [(to, Incident(*it)) for to, it in saved["news"] if to in places]

    def _save(self, now: float) -> None:
        episodes = [dataclasses.asdict(episode) for episode in self._episodes.all]
        state = {"v": VERSION, "seen": now, "episodes": episodes, "news": self._news}
        self._saved_at = now
        with (
            contextlib.suppress(OSError),
            open(os.open(self._file, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file,
        ):
            size = max(FILE_BYTES, os.fstat(file.fileno()).st_size)
            file.write(json.dumps(state).encode().ljust(size))
