"""The centrifugal pump: head, suction, power, and flow from its curve. Flows are in m³/h.

Source: a 2017 thesis on a fish farm at Bom Jardim, Maranhão (formulas.md). Levels are
measured up from the pump's axis. "Derived" marks what was worked out for this project.
"""

import math

from pumpmath.constants import DENSITY_KGM3, GRAVITY_MS2
from pumpmath.water import head_over_vapour_m

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any

NPSH_MARGIN_M = 0.6
MOTOR_MARGIN = 0.25
CLOSED_HEAD = 0.9  # derived: the least part of its shut-off head that even a worn pump reaches
_CLEAR_M = 0.25  # more than a zeroed gauge errs by


def pond_flow_m3h(area_m2: float, drop_m: float, hours: float) -> float:
    """Q = A·Δz/t, to lower a pond by this much in this time.

    >>> round(pond_flow_m3h(3031, 0.5, 120), 2)
    12.63
    """
    return area_m2 * drop_m / hours


def system_head_m(
    suction_level_m: float, delivery_level_m: float, loss_m: float, pressure_rise_m: float = 0
) -> float:
    """H = Z_d − Z_s + (p_d − p_s)/γ + losses. Between open ponds the pressures are equal.

    >>> round(system_head_m(-2.63, -1.12, 0.926), 3)
    2.436
    """
    return delivery_level_m - suction_level_m + pressure_rise_m + loss_m


def npsh_available_m(
    suction_level_m: float, suction_loss_m: float, over_vapour_m: float, pressure_m: float = 0
) -> float:
    """NPSH_a = Z_s + p_s/γ − suction loss + (p_atm − p_v)/γ. It must pass NPSH_r by 0.6 m.

    >>> round(npsh_available_m(-2.63, 0.5233, 10.041), 3)
    6.888
    """
    return suction_level_m + pressure_m - suction_loss_m + over_vapour_m


def useful_power_w(flow_m3h: float, head_m: float, density_kgm3: float = DENSITY_KGM3) -> float:
    """P = γQH.

    >>> round(useful_power_w(12.63, 2.436, 997.38), 1)
    83.6
    """
    return density_kgm3 * GRAVITY_MS2 * flow_m3h / 3600 * head_m


def shaft_power_w(useful_w: float, efficiency: float) -> float:
    """P = γQH/η.

    >>> round(shaft_power_w(83, 0.829))
    100
    """
    return useful_w / efficiency


def motor_power_w(shaft_w: float) -> float:
    """The shaft's power and 25 % more.

    >>> motor_power_w(100)
    125.0
    """
    return shaft_w * (1 + MOTOR_MARGIN)


def curve_through(flow_m3h: float, head_m: float) -> tuple[list[float], list[float]]:
    """The flows and heads of a curve of which only the best point is known.

    It is the usual guess, H = H₁·(4 − (Q/Q₁)²)/3: a third more head at no flow, none at twice Q₁.

    >>> curve_through(15, 3)
    ([0, 15, 30], [4.0, 3, 0])
    """
    return [0, flow_m3h, 2 * flow_m3h], [4 * head_m / 3, head_m, 0]


def on_curve(flows_m3h: "Sequence[float]", values: "Sequence[float]", flow_m3h: float) -> float:
    """The head or NPSH_r at this flow, from two or more points in order of rising flow.

    Derived: straight in Q² between and past the points, which is exact for H = H₀ − kQ².

    >>> round(on_curve([0, 15, 30], [4, 3, 0], 7.5), 2)
    3.75
    """
    return _along([flow**2 for flow in flows_m3h], values, flow_m3h**2)


def curve_flow_m3h(
    flows_m3h: "Sequence[float]", heads_m: "Sequence[float]", head_m: float
) -> float:
    """The inverse of `on_curve`, for heads that fall as the flow rises; 0 over the shut-off head.

    >>> round(curve_flow_m3h([0, 15, 30], [4, 3, 0], 3.75), 2), curve_flow_m3h([0, 9], [4, 3], 5)
    (7.5, 0.0)
    """
    squared = _along([-head for head in heads_m], [flow**2 for flow in flows_m3h], -head_m)
    return math.sqrt(max(0.0, squared))


def _along(xs: "Sequence[float]", ys: "Sequence[float]", x: float) -> float:
    at = 1
    while at < len(xs) - 1 and xs[at] < x:
        at += 1
    return ys[at - 1] + (ys[at] - ys[at - 1]) * (x - xs[at - 1]) / (xs[at] - xs[at - 1])


# What follows is derived: a pump's settings and its gauges, as flow and cavitation margin.


def curve(settings: "Mapping[str, Any]") -> "tuple[Sequence[float], Sequence[float]]":
    """The flows and heads of the falling part of the pump's curve, where a head means one flow.

    >>> curve({"curve_flow_m3h": [0, 5, 10], "curve_head_m": [30, 30, 28]})
    ([5, 10], [30, 28])
    """
    flows, heads = settings["curve_flow_m3h"], settings["curve_head_m"]
    if len(flows) == 1:
        return curve_through(flows[0], heads[0])
    top = max((head, at) for at, head in enumerate(heads))[1]
    return flows[top:], heads[top:]


def shutoff_head_m(settings: "Mapping[str, Any]") -> float:
    """The pump's head against a closed outlet.

    >>> shutoff_head_m({"curve_flow_m3h": [15], "curve_head_m": [3]})
    4.0
    """
    flows, heads = curve(settings)
    stated = settings["curve_flow_m3h"][0] == 0
    return float(settings["curve_head_m"][0]) if stated else on_curve(flows, heads, 0)


def most_flow_m3h(settings: "Mapping[str, Any]") -> float:
    """The curve's flow at the bare lift, with no loss in the pipes.

    >>> most_flow_m3h({"curve_flow_m3h": [15], "curve_head_m": [3], "lift_m": 3})
    15.0
    """
    flows, heads = curve(settings)
    return curve_flow_m3h(flows, heads, settings["lift_m"])


def running_head_m(settings: "Mapping[str, Any]") -> float:
    """At rest the delivery gauge shows at most the outlet's level. Flow adds the pipe's loss.

    >>> round(running_head_m({"lift_m": 12, "suction_lift_m": 2}), 2)
    10.3
    """
    chosen_m: float | None = settings.get("running_head_m")
    outlet_m: float = settings["lift_m"] - settings["suction_lift_m"]
    return outlet_m + max(_CLEAR_M, 0.03 * outlet_m) if chosen_m is None else chosen_m


def delivers(settings: "Mapping[str, Any]", head_m: float, suction_m: float | None) -> bool:
    """Whether the gauges show more than standing water or an empty pump would.

    >>> siphon = {"lift_m": 1.51, "suction_lift_m": 2.63}
    >>> delivers(siphon, -0.72, -3.2), delivers(siphon, -1.12, None), delivers(siphon, 0, None)
    (True, False, False)
    """
    return head_m > running_head_m(settings) and max(abs(head_m), abs(suction_m or 0)) > _CLEAR_M


def pump_head_m(settings: "Mapping[str, Any]", head_m: float, suction_m: float | None) -> float:
    """H = delivery gauge − suction gauge. Without the second, the water's level stands in.

    >>> pump_head_m({}, 11, -2.5), pump_head_m({"suction_lift_m": 2}, 11, None)
    (13.5, 13)
    """
    drawn_m: float = settings["suction_lift_m"] if suction_m is None else -suction_m
    return head_m + drawn_m


def gauge_flow_m3h(settings: "Mapping[str, Any]", head_m: float, suction_m: float | None) -> float:
    """The curve's flow × the bucket test's factor; 0 at rest, and where the curve is too flat.

    >>> pump = {"curve_flow_m3h": [15], "curve_head_m": [15], "lift_m": 12, "suction_lift_m": 2}
    >>> [gauge_flow_m3h(pump, head_m, None) for head_m in (10, 13, 17.9)]
    [0.0, 15.0, 0.0]
    """
    total_m = pump_head_m(settings, head_m, suction_m)
    if not delivers(settings, head_m, suction_m) or total_m > 0.98 * shutoff_head_m(settings):
        return 0.0
    flows, heads = curve(settings)
    factor: float = settings.get("flow_factor") or 1.0
    return factor * curve_flow_m3h(flows, heads, total_m)


def cavitation_margin_m(
    settings: "Mapping[str, Any]", suction_m: float, flow_m3h: float
) -> float | None:
    """NPSH_a − NPSH_r by the suction gauge; None if NPSH_r is not known.

    The velocity head, 0.11 m at 1.5 m/s, is left out, which errs toward warning.

    >>> pump = {"npsh_required_m": [2], "water_temperature_c": 24, "altitude_m": 0}
    >>> round(cavitation_margin_m(pump, -7.5, 12), 2)
    0.55
    """
    required = settings["npsh_required_m"]
    if not required:
        return None
    required_m: float = required[0]
    if len(required) > 1:
        required_m = max(min(required), on_curve(settings["curve_flow_m3h"], required, flow_m3h))
    over_vapour_m = head_over_vapour_m(settings["water_temperature_c"], settings["altitude_m"])
    return npsh_available_m(suction_m, 0, over_vapour_m) - required_m


def is_broken(settings: "Mapping[str, Any]", least_m: float, most_m: float) -> bool:
    """Whether a reading's least and most head show it delivering for only part of the time.

    >>> pump = {"lift_m": 12, "suction_lift_m": 2}
    >>> is_broken(pump, 10, 13), is_broken(pump, 12, 13), is_broken(pump, 10.1, 10.5)
    (True, False, False)
    """
    partly = delivers(settings, most_m, None) and not delivers(settings, least_m, None)
    return partly and most_m - least_m > max(3 * _CLEAR_M, 0.1 * most_m)


def live_flow_lph(settings: "Mapping[str, Any]", reading: "Mapping[str, Any]") -> float | None:
    """Flow by the curve: 0 with the motor off, and otherwise None with no head.

    One that holds a start or a stop counts its highest head, for the share that gives its mean.

    >>> pump = {"curve_flow_m3h": [15], "curve_head_m": [15], "lift_m": 12, "suction_lift_m": 2}
    >>> live_flow_lph(pump, {"head_m": 11.5, "head_min_m": 10, "head_max_m": 13})
    7500.0
    """
    head_m, suction_m = reading.get("head_m"), reading.get("suction_m")
    if reading.get("motor_on") == 0:
        return 0.0
    if head_m is None:
        return None
    least_m, most_m, share = reading.get("head_min_m"), reading.get("head_max_m"), 1.0
    if least_m is not None and most_m is not None and is_broken(settings, least_m, most_m):
        head_m, suction_m = most_m, None
        share = max(0, min(1, (reading["head_m"] - least_m) / (most_m - least_m)))
    return 1000 * share * gauge_flow_m3h(settings, head_m, suction_m)
