"""Show each pump in Home Assistant, by its MQTT discovery.

The host publishes the state, and not the board: only the host knows the alarms, and its total of
litres counts each stored reading once, whichever board or other sender took it.
"""

import json
import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from spiralwatch.alarms.kinds import charted
from spiralwatch.alarms.wording import describe
from spiralwatch.clock import Clock
from spiralwatch.config import Pump, Site
from spiralwatch.config.site import LANGUAGES
from spiralwatch.ingest.intake import Publish
from spiralwatch.reading import Reading
from spiralwatch.storage.alarms import AlarmLog
from spiralwatch.storage.boards import BoardLog
from spiralwatch.storage.history import HOUR_S, History
from spiralwatch.storage.journal import Journal
from spiralwatch.web.condition import Condition

LOOK_EVERY_S = 2
REPEAT_EVERY_S = 60
EXPIRE_AFTER_S = 3 * REPEAT_EVERY_S  # so a host that has died shows as unavailable
_ALL_TIME_S = HOUR_S * 10**7
_TABLES = "CREATE TABLE discovery_topics (topic TEXT PRIMARY KEY) WITHOUT ROWID"


class Entity(NamedTuple):
    names: tuple[str, ...]  # in the order of LANGUAGES
    unit: str | None = None
    device_class: str | None = None
    state_class: str | None = "measurement"
    component: str = "sensor"


_ENTITIES = {
    "water_l": Entity(("Water delivered", "Água entregue"), "L", "water", "total_increasing"),
    "alarm": Entity(("Alarm", "Alarme"), None, "problem", None, "binary_sensor"),
    "flow_lph": Entity(("Flow", "Vazão"), "L/h", "volume_flow_rate"),
    "outlet_lph": Entity(("Metered flow", "Vazão medida"), "L/h", "volume_flow_rate"),
    "rpm": Entity(("Wheel speed", "Rotação da roda"), "rpm"),
    "current_ms": Entity(("Current", "Correnteza"), "m/s", "speed"),
    "head_m": Entity(("Head", "Pressão"), "m"),
    "battery_v": Entity(("Battery", "Bateria"), "V", "voltage"),
    "beats_per_min": Entity(("Beats", "Batidas"), "/min"),
    "swing_m": Entity(("Pressure swing", "Oscilação da pressão"), "m"),
    "suction_m": Entity(("Suction", "Sucção"), "m"),
    "motor_on": Entity(("Motor", "Motor"), None, "running", None, "binary_sensor"),
}
_UNCALIBRATED = (" (uncalibrated)", " (sem calibração)")


class HomeAssistantFeed:
    def __init__(self, site: Site, journal: Journal, clock: Clock, publish: Publish) -> None:
        self._site, self._journal, self._clock, self._publish = site, journal, clock, publish
        self._boards, self._alarms = BoardLog(journal), AlarmLog(journal)
        self._history = History(journal)
        journal.migrate("home_assistant", [_TABLES])
        self._announce = threading.Event()
        self._repeat_at = -math.inf
        self._sent: dict[str, dict[str, Any]] = {}

    def connected(self) -> None:
        """The broker is back, and may have lost what it retained."""
        self._announce.set()

    def step(self) -> bool:
        """Publish each state that has changed, and every state once a minute."""
        if self._announce.is_set():
            self._announce_entities()
        if time.monotonic() >= self._repeat_at:
            self._repeat_at = time.monotonic() + REPEAT_EVERY_S
            self._sent.clear()
        latest, alarms, now = self._boards.latest(), defaultdict(list), self._clock()
        for alarm in self._alarms.active():
            alarms[alarm.pump].append(alarm)
        for pump in self._site.pumps.values():
            state = _state(self._site, Condition(pump, latest.get(pump.id), alarms[pump.id], now))
            if state != self._sent.get(pump.id):
                payload = json.dumps(state | {"water_l": self._water_l(pump)}).encode()
                self._publish(_state_topic(pump), payload, False)
                self._sent[pump.id] = state
        return False

    def _water_l(self, pump: Pump) -> int:
        """From the hourly roll-ups, which are never pruned, so it never falls."""
        rows = self._history.series(pump.id, 0, _ALL_TIME_S, _ALL_TIME_S)
        return round(rows[0]["litres"]) if rows else 0

    def _announce_entities(self) -> None:
        """Retain today's entities, and withdraw those of pumps and sensors that have gone."""
        site = self._site
        payloads = {
            topic: json.dumps(config).encode()
            for pump in site.pumps.values()
            for topic, config in discovery(site, pump)
        }
        with self._journal.write() as db:
            db.executemany("REPLACE INTO discovery_topics VALUES (?)", zip(payloads))
            topics = [row[0] for row in db.execute("SELECT topic FROM discovery_topics")]
        self._announce.clear()  # if the broker goes away below, `connected` sets it again
        sent = {topic for topic in topics if self._publish(topic, payloads.get(topic, b""), True)}
        with self._journal.write() as db:  # withdraw only once: another host may take the pump on
            db.executemany("DELETE FROM discovery_topics WHERE topic = ?", zip(sent - {*payloads}))
        self._repeat_at = -math.inf


def discovery(site: Site, pump: Pump) -> Iterator[tuple[str, dict[str, Any]]]:
    """The topic and configuration of each of a pump's entities."""
    assert site.home_assistant is not None
    device_id, topic = f"spiralwatch_{pump.id}", _state_topic(pump)
    device = {"identifiers": [device_id], "name": pump.title, "model": f"{pump.kind} pump"}
    if site.web.public_url:
        device["configuration_url"] = site.web.public_url
    fields, language = _fields(pump), LANGUAGES.index(site.language)
    estimates = ("flow_lph",) if pump.measures("outlet_lph") else ("flow_lph", "water_l")
    for key in ("water_l", "alarm", *fields):
        entity = _ENTITIES.get(key) or Entity((key,) * len(LANGUAGES))
        mark = _UNCALIBRATED[language] if key in estimates and not pump.calibrated else ""
        config = {
            "name": entity.names[language] + mark,
            "unique_id": f"{device_id}.{key}",
            "default_entity_id": f"{entity.component}.{pump.id.lower().replace('-', '_')}_{key}",
            "device": device,
            "origin": {"name": "spiralwatch"},
            "state_topic": topic,
            "value_template": f"{{{{ value_json.{key} }}}}",
            "expire_after": EXPIRE_AFTER_S,
            "unit_of_measurement": entity.unit,
            "device_class": entity.device_class,
            "state_class": entity.state_class,
        }
        if entity.component == "binary_sensor":
            config |= {"payload_on": "1", "payload_off": "0"}
        if key in fields:  # the total and the alarm stay true while a board is silent
            config["availability_topic"] = topic
            config["availability_template"] = "{{ 'offline' if value_json.stale else 'online' }}"
        if key == "alarm":
            config["json_attributes_topic"] = topic
            config["json_attributes_template"] = "{{ value_json.alarm_details | tojson }}"
        yield (
            f"{site.home_assistant.prefix}/{entity.component}/{device_id}/{key}/config",
            {name: value for name, value in config.items() if value is not None},
        )


def _state_topic(pump: Pump) -> str:
    return f"spiralwatch/{pump.id}/state"


def _fields(pump: Pump) -> list[str]:
    return [*charted(pump), *(["battery_v"] if pump.measures("battery_v") else [])]


def _value(latest: Reading | None, field: str) -> float | None:
    """A binary sensor is on if it was on for most of the reading."""
    value: float | None = getattr(latest, field)
    binary = field in _ENTITIES and _ENTITIES[field].component == "binary_sensor"
    return round(value) if binary and value is not None else value


def _state(site: Site, condition: Condition) -> dict[str, Any]:
    pump, latest, alarms = condition.pump, condition.latest, condition.alarms
    words = [describe(alarm, pump, site.language, site.zone) for alarm in alarms]
    return {
        "v": 1,
        "time": latest.time if latest else None,
        "stale": condition.stale,
        **{field: None if condition.stale else _value(latest, field) for field in _fields(pump)},
        "alarm": int(bool(alarms)),
        "alarm_details": {
            "kinds": [alarm.kind for alarm in alarms],
            "message": " ".join(f"{told.title}. {told.action}" for told in words),
        },
    }
