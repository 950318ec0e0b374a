"""What the host remembers of one board between its hello and its next. It touches nothing."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pumpmath.radio import frames
from spiralwatch.radio.translation import Translated, Translator

MOST_PARCEL_BYTES = 4096
_OFFER_IS_HELD = ("trying", "done", "refused", "rolled_back")


class Ack(NamedTuple):
    stored: int  # readings, from the parcel's oldest
    lead_s: float | None  # of the time that it gave over the gateway's clock


@dataclass
class Turn:
    """One piece from the board. It is sent until it is answered, and always answered alike."""

    flag: int
    parcel: Translated | None  # if this piece ends one, which must be committed before an answer
    ack: Ack | None = None
    piece: tuple[int, bytes] | None = None  # the kind of frame and bytes that go back


@dataclass
class Session:
    nonces: bytes
    count: int = 0
    turn: Turn | None = None
    _translator: Translator = field(default_factory=Translator)
    _incoming: bytes = b""
    _outgoing: bytes = b""
    _told: dict[str, bytes] = field(default_factory=dict)

    def take(self, control: int, piece: bytes, heard: dict[str, Any]) -> Turn:
        """Raises ValueError for a parcel that cannot be read, which ends the session."""
        flag = control & frames.TURN
        if self.turn and self.turn.flag == flag:
            return self.turn
        self._incoming += piece
        if len(self._incoming) > MOST_PARCEL_BYTES:
            raise ValueError(f"it is over the limit of {MOST_PARCEL_BYTES} bytes")
        parcel = None
        if self._incoming and control & frames.KIND == frames.LAST:
            try:
                parcel = self._translator.translate(self._incoming, heard)
            except (KeyError, TypeError) as error:
                raise ValueError(f"it lacks a part: {error}") from None
            self._incoming = b""
        self.turn = Turn(flag, parcel)
        return self.turn

    def news(self, retained: Mapping[str, bytes]) -> str | None:
        """The first of these topics that the board has yet to be told."""
        if not self._translator.report:
            return None
        for topic, payload in retained.items():
            if payload != self._told.get(topic, b"") and not self._holds(topic, payload):
                return topic
        return None

    def next_piece(self, retained: Mapping[str, bytes], room_bytes: int) -> tuple[int, bytes]:
        if not self._outgoing and (topic := self.news(retained)):
            self._told[topic] = retained[topic]
            self._outgoing = topic.encode() + b" " + retained[topic]
        piece, self._outgoing = self._outgoing[:room_bytes], self._outgoing[room_bytes:]
        return frames.MORE if self._outgoing else frames.LAST, piece

    def _holds(self, topic: str, payload: bytes) -> bool:
        """A board restarts to try an offer, which is too long to send again for nothing."""
        report = self._translator.report
        if topic != "settings" or not payload or report.get("settings_state") not in _OFFER_IS_HELD:
            return False
        return bool(json.loads(payload)["serial"] == report.get("settings_serial"))
