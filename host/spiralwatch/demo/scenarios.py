"""What the demo shows of each kind of pump."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from spiralwatch.config import Pump
from spiralwatch.reading import Reading
from spiralwatch.simulate import minutes, sampling
from spiralwatch.simulate.kinds import model_of


class Scenario(NamedTuple):
    fault: str  # that comes by itself
    happening: str
    settings: Mapping[str, Any]  # on top of the kind's example
    past: Callable[[Pump, int, int], Iterable[Reading]]  # healthy, from a start to an end


def _sampled(pump: Pump, start: int, end: int) -> Iterable[Reading]:
    return sampling.readings(pump, model_of(pump), start, end)


SCENARIOS = {
    "spiral": Scenario(
        "river_drops", "river is dropping", {"name": "Simulated pump"}, minutes.readings
    ),
    "ram": Scenario(
        "air_lost", "air chamber is losing its air", {"name": "Simulated ram"}, _sampled
    ),
    "centrifugal": Scenario(
        "pond_empty",
        "pond has run empty",
        {
            "name": "Simulated pond pump",
            "motor_sense": "contact",
            "suction_transducer": "0.5-4.5V",
            "npsh_required_m": 4.5,
        },
        _sampled,
    ),
}
