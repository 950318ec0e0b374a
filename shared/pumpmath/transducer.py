"""A pressure transducer's signal, as the volts that reach the ADC.

Both kinds have a live zero, so a broken wire or a short falls outside the working band.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

# As parts of the span: 0.36 to 4.7 V, or 3.44 to 20.8 mA.
LOWEST, HIGHEST = -0.035, 1.05


def volts(settings: "Mapping[str, Any]", part: float, signal: str = "transducer") -> float:
    """The volts at this part of the range of the transducer whose key is `signal`.

    >>> volts({"transducer": "0.5-4.5V", "pressure_divider": 0.5}, 1)
    2.25
    >>> volts({"transducer": "4-20mA", "shunt_ohm": 100}, 0)
    0.4
    """
    if settings[signal] == "4-20mA":
        return float((4 + 16 * part) * settings["shunt_ohm"] / 1000)
    return float((0.5 + 4 * part) * settings["pressure_divider"])
