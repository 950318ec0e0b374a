"""Which outlet meters a board can count, and how, so that the laptop and the board agree."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

HANDLER_HZ = 125  # a closure is then 4 ms, and a shorter one is soon taken for a knock
SLEEPING_HZ = 25  # a closure is then two scans of a board that has no handlers for its edges
SPIRAL_MOST_LPH = 4500  # its water leaves in plugs, far faster than its mean


def most_flow_lph(settings: "Mapping[str, Any]") -> float:
    """The fastest that water can pass through this pump's meter."""
    if settings["kind"] == "centrifugal":
        from pumpmath import centrifugal  # here, so that no other board loads it

        return 1000 * centrifugal.most_flow_m3h(settings)
    return float(60 * settings["drive_flow_lpm"] if settings["kind"] == "ram" else SPIRAL_MOST_LPH)


def fastest_hz(settings: "Mapping[str, Any]") -> float:
    """The meter's pulses a second at that flow.

    >>> fastest_hz({"kind": "spiral", "outlet_pulses_per_l": 100})
    125.0
    """
    return float(settings["outlet_pulses_per_l"] * most_flow_lph(settings) / 3600)


def needs_counter(settings: "Mapping[str, Any]") -> bool:
    """Whether it is for the chip's pulse counter. No reed is this fast, so it will not bounce."""
    return bool(settings["outlet_meter"]) and fastest_hz(settings) > HANDLER_HZ
