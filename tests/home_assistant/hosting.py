"""A host that feeds Home Assistant, and a listener that reads what it announces."""

import json

import jinja2

from spiralwatch.config import load_site
from spiralwatch.service import Service
from tests.host import write_site
from tests.sender import START, Sender, readings_message
from tests.servers import eventually


class Listener(Sender):
    def __init__(self, broker):
        super().__init__(broker.port, topic="#")

    def entities(self):
        last = dict(self.heard)
        configs = [json.loads(last[t]) for t in last if t.startswith("homeassistant/") and last[t]]
        return {config["unique_id"].removeprefix("spiralwatch_"): config for config in configs}

    def shown(self, entity, template="value_template"):
        """Everything that an entity's template has given so far."""
        config = self.entities().get(entity)
        if config is None:
            return []
        render = jinja2.Template(config[template], undefined=jinja2.StrictUndefined).render
        states = [state for topic, state in self.heard if topic == config["state_topic"]]
        return [render(value_json=json.loads(state)) for state in states]

    def await_shown(self, entity, value, template="value_template"):
        eventually(lambda: self.shown(entity, template)[-1:] == [value])


def serving(folder, broker, clock=lambda: START, **site):
    return Service(load_site(write_site(folder, broker, home_assistant={}, **site)), clock)


def two_litres_a_minute(minutes, stream, board_total_l):
    rows = [[seq, START + 60 * at, 5.0, 120, board_total_l] for seq, at in enumerate(minutes)]
    return readings_message(rows, ("seq", "time", "rpm", "flow_lph", "total_l"), stream)


def minutes(seqs, head_m=5.6, **more):
    """Two litres in each, from a pump that is sound at the usual head."""
    fields = ("seq", "time", "rpm", "current_ms", "head_m", "flow_lph", "total_l", *more)
    rows = [
        [
            n,
            START + 60 * n,
            5 + n % 3 / 50,
            0.52 + n % 2 / 100,
            head_m + n % 5 / 100,
            120,
            2 * n + 2,
        ]
        for n in seqs
    ]
    return readings_message([[*row, *more.values()] for row in rows], fields)
