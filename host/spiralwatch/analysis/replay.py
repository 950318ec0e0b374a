"""Run past readings through the alarm rules that `serve` runs."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from spiralwatch.alarms.monitor import Monitor
from spiralwatch.analysis.delivery import Delivery
from spiralwatch.analysis.ledger import doubts
from spiralwatch.config import Pump
from spiralwatch.reading import Reading
from spiralwatch.storage.alarms import Alarm


class Replayed(NamedTuple):
    delivery: Delivery
    alarms: list[Alarm]

    def as_json(self) -> dict[str, Any]:
        return self.delivery.as_json() | {"alarms": list(map(alarm_json, self.alarms))}


def replayed(readings: Iterable[Reading], pump: Pump) -> Replayed:
    """What the readings come to: their alarms, and the water that those leave undoubted."""
    delivery = Delivery()
    alarms = replay(readings, pump, delivery.add)
    delivery.leave_out(doubts(pump, alarms))
    return Replayed(delivery, alarms)


def replay(
    readings: Iterable[Reading], pump: Pump, tally: Callable[[Reading], None]
) -> list[Alarm]:
    """Each alarm that the readings raise, oldest first. `tally` is shown every reading."""
    monitor = Monitor(pump)
    alarms: dict[int, Alarm] = {}  # by identity, as an alarm comes back when it clears
    for reading in readings:
        tally(reading)
        for alarm in monitor.feed(reading):
            alarms[id(alarm)] = alarm
    return list(alarms.values())


def alarm_json(alarm: Alarm) -> dict[str, Any]:
    shown = alarm.as_json()
    return {key: shown[key] for key in ("kind", "cause", "raised", "cleared")}
