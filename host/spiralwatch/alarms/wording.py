"""An alarm in the owner's words: what happened, what to do, and the water being lost."""

import contextlib
import datetime
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from spiralwatch.alarms.kinds import kind_of
from spiralwatch.alarms.messages import PHRASES, SHARED, Message
from spiralwatch.config.pump import Pump
from spiralwatch.storage.alarms import Alarm


class Wording(NamedTuple):
    """Plain text. The title does not name the pump, and `loss` is empty if none is known."""

    title: str
    happened: str
    action: str
    loss: str


def describe(alarm: Alarm, pump: Pump, language: str, zone: datetime.tzinfo) -> Wording:
    phrases, message = PHRASES[language], _message(alarm, pump, language)
    figures = {name: _figure(name, value, phrases, zone) for name, value in alarm.details.items()}
    loss = ""
    if litres := alarm.details.get("lost_l_day"):
        calibrated = alarm.details.get("calibrated", pump.calibrated)
        rounded = _Number(round(litres, -1) or litres, phrases["separators"])
        loss = phrases["loss" if calibrated else "uncalibrated_loss"]
        loss = loss.format(litres=f"{rounded:,.0f}")
    return Wording(
        message.title, _fill(message.happened, figures), _fill(message.action, figures), loss
    )


def describe_cleared(alarm: Alarm, pump: Pump, language: str, zone: datetime.tzinfo) -> Wording:
    phrases, message = PHRASES[language], _message(alarm, pump, language)
    if alarm.details.get("superseded"):
        title = phrases["superseded"].format(title=message.title)
        return Wording(title, phrases["was_superseded"], "", "")
    times = {"raised": alarm.raised, "cleared": alarm.cleared}
    spelled = {name: _local(at, phrases["time"], zone) for name, at in times.items() if at}
    happened = f"{message.ended} {_fill(phrases['lasted'], spelled)}".strip()
    title = phrases["cleared"].format(title=message.title)
    return Wording(title, happened, phrases["no_action"], "")


class _Number(NamedTuple):
    value: float
    separators: str

    def __format__(self, spec: str) -> str:
        return format(self.value, spec).translate(str.maketrans(",.", self.separators))


def _message(alarm: Alarm, pump: Pump, language: str) -> Message:
    messages = {**SHARED[language], **kind_of(pump).MESSAGES[language]}
    variant = alarm.details.get("variant", alarm.cause)
    # An alarm from when the pump was of another kind is still listed, by its bare name.
    bare = Message(alarm.kind, "", "", "")
    return messages.get(f"{alarm.kind}/{variant}") or messages.get(alarm.kind, bare)


def _figure(name: str, value: Any, phrases: Mapping[str, str], zone: datetime.tzinfo) -> Any:
    if name == "expected_at":
        return _local(value, phrases["day"], zone)
    if name.endswith("_at"):
        return _local(value, phrases["time"], zone)
    return _Number(value, phrases["separators"]) if isinstance(value, int | float) else value


def _local(time: float, spelling: str, zone: datetime.tzinfo) -> str:
    return datetime.datetime.fromtimestamp(time, zone).strftime(spelling)


def _fill(template: str, figures: Mapping[str, Any]) -> str:
    known = {name: figure for name, figure in figures.items() if figure is not None}
    sentences = []
    for sentence in re.split(r"(?<=\.) ", template):
        with contextlib.suppress(KeyError):
            sentences.append(sentence.format_map(known))
    return " ".join(sentences)
