"""One channel's attempts: what is on its way, what came of it, and when to try again.

Notices that have come equally far wait together, apart from the rest. So a target that fails
collects a summary of its own, and neither delays the URL's other targets nor repeats to them.
"""

from typing import NamedTuple

from spiralwatch.notify.channels import Channel
from spiralwatch.notify.outbox import UNSENT, Notice, Outbox, Progress
from spiralwatch.notify.sending import WRONG_URL, Attempt, Message

FIRST_RETRY_S = 5
LONGEST_RETRY_S = 900
# A message that may have arrived is sent only this many times more, late enough to outlast a hitch
# and then an outage. After that, the alarm's next reminder is the next try.
REPEAT_AFTER_S = (900, 4 * 3600)


class _Failure(NamedTuple):
    problem: str
    time: float = 0
    wait_s: float = 0


class Line:
    def __init__(self, channel: Channel, outbox: Outbox) -> None:
        self.channel, self._outbox = channel, outbox
        self.attempt: Attempt | None = None
        self._carrying: list[Notice] = []
        self._failures = {} if channel.scheme else {UNSENT: _Failure(WRONG_URL)}

    @property
    def problem(self) -> str | None:
        return next((failure.problem for failure in self._failures.values()), None)

    def is_free(self, progress: Progress, now: float) -> bool:
        """Whether notices that have come this far may be sent now."""
        failure = self._failures.get(progress)
        return self.attempt is None and not (failure and 0 <= now - failure.time < failure.wait_s)

    def send(self, message: Message, notices: list[Notice]) -> None:
        self._carrying = notices
        self.attempt = Attempt(self.channel, message, skip=notices[0].progress.heard)

    def discard(self, notices: list[Notice]) -> None:
        """Drop notices that have nothing left to say, and with them any repeat that was due."""
        self._outbox.remove(notices)
        if notices[0].progress != UNSENT:
            self._failures.pop(notices[0].progress, None)

    def collect(self, now: float) -> bool:
        """Record what came of an attempt that has ended, and return whether it was sent. If the
        journal fails, this can be called again, and nothing is sent twice."""
        assert self.attempt is not None
        before, problem = self._carrying[0].progress, self.attempt.problem
        after = Progress(self.attempt.heard, before.copies + self.attempt.may_have_arrived)
        if problem is None or after.copies > len(REPEAT_AFTER_S):
            self._outbox.remove(self._carrying)
            after, wait_s = UNSENT, 0.0
        else:
            self._outbox.advance(self._carrying, after)
            wait_s = self._wait_s(before, after)
        self._failures.pop(before, None)
        if problem is not None:
            self._failures[after] = _Failure(problem, now, wait_s)
        self.attempt = None
        return problem is None

    def _wait_s(self, before: Progress, after: Progress) -> float:
        if after.copies > before.copies:
            return REPEAT_AFTER_S[before.copies]
        last_s = self._failures[after].wait_s if after in self._failures else 0
        return min(2 * last_s or FIRST_RETRY_S, LONGEST_RETRY_S)
