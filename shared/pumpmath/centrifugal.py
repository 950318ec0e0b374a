"""The centrifugal pump: head, suction, power, and flow from its curve. Flows are in m³/h.

Source: a 2017 thesis on a fish farm at Bom Jardim, Maranhão (docs/formulas.md). Levels are
measured up from the pump's axis. "Derived" marks what was worked out for this project.
"""

import math

from pumpmath.constants import DENSITY_KGM3, GRAVITY_MS2

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

NPSH_MARGIN_M = 0.6
MOTOR_MARGIN = 0.25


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
