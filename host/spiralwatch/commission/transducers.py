"""The transducers that a pump may have, and the names of their settings."""

from typing import NamedTuple

from spiralwatch.config import Pump


class Transducer(NamedTuple):
    field: str  # of a reading
    name: str  # begins the keys of its pin, range and zero
    signal_key: str


_ALL = (
    Transducer("head_m", "pressure", "transducer"),
    Transducer("suction_m", "suction", "suction_transducer"),
)
LEVEL = Transducer("level_m", "level", "level_transducer")


def fitted(pump: Pump) -> list[Transducer]:
    """Those on the pump's pipes. The river's level is from any fixed mark, and needs no zero."""
    return [each for each in _ALL if pump.settings.get(each.signal_key, "none") != "none"]
