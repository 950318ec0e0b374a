"""The spiral (Wirtz) pump: flow, head, size and power.

Source: C. Felipiak Junior, UFOB, 2022 (formulas.md). Its trials cover lifts to 11 m and
3.8 to 6.2 rpm. "Derived" marks what was worked out for this project and measured by nobody.
"""

import math

from pumpmath.constants import ATMOSPHERE_M, WEIGHT_NM3

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from typing import Any


def hose_area_m2(bore_m: float) -> float:
    """A_T = π(d/2)².

    >>> round(hose_area_m2(0.0127) * 1e6)
    127
    """
    return math.pi * (bore_m / 2) ** 2


def design_litres_per_turn(bore_m: float, outer_diameter_m: float, coils: int) -> float:
    """π(d/2)²·L a coil, where the water plug L is half the outer turn, πD₁/2.

    On another pump this can be out by a factor of two, until a bucket test corrects it.

    >>> round(design_litres_per_turn(0.0127, 1.06, 2), 3)
    0.422
    """
    return 1000 * coils * hose_area_m2(bore_m) * math.pi * outer_diameter_m / 2


def design_flow_lph(bore_m: float, outer_diameter_m: float, coils: int, rpm: float) -> float:
    """Q = π(d/2)²·L·N a coil.

    >>> round(24 * design_flow_lph(0.0127, 1.06, 2, 5))
    3037
    """
    return design_litres_per_turn(bore_m, outer_diameter_m, coils) * rpm * 60


def fill_ratio(head_m: float) -> float:
    """Water per turn over its design value, at this head at the joint.

    Derived: the line through the flows measured at 6 and 10 m of lift, capped at the most that
    was measured, 0.48 L a turn. It meets the least, 0.40 L, at 8 m; beyond, it is extrapolated.

    >>> round(0.422 * fill_ratio(0), 2), round(0.422 * fill_ratio(8), 2)
    (0.48, 0.4)
    """
    return max(0.0, min(1.138, 1.2116 - 0.0329 * head_m))


def litres_per_turn(settings: "Mapping[str, Any]", head_m: float | None) -> float:
    """Design water per turn × `fill_ratio` × the bucket test's factor, if there was one.

    With no head measured, the one that the lift should give is taken.
    """
    if head_m is None:
        head_m = joint_head_m(settings["lift_m"])
    design_l = design_litres_per_turn(
        settings["hose_bore_m"], settings["outer_diameter_m"], settings["coils"]
    )
    factor: float = settings.get("flow_factor") or 1.0
    return design_l * fill_ratio(head_m) * factor


def present_lift_m(lift_m: float, start_level_m: float, level_m: float) -> float:
    """The wheel floats, so its lift is what it was at the start, less the river's rise since.

    >>> present_lift_m(10, 2.5, 4), present_lift_m(3, 2.5, 9)
    (8.5, 0.0)
    """
    return max(0.0, lift_m - (level_m - start_level_m))


def live_flow_lph(settings: "Mapping[str, Any]", reading: "Mapping[str, Any]") -> float | None:
    """rpm × water per turn, or None with no rpm.

    With no head, a reading that has `level_m` and `start_level_m` goes by the present lift.

    >>> pump = {"hose_bore_m": 0.0127, "outer_diameter_m": 1.06, "coils": 2, "lift_m": 10}
    >>> round(live_flow_lph(pump, {"rpm": 5, "head_m": 5.6}))
    130
    """
    rpm: float | None = reading.get("rpm")
    if rpm is None:
        return None
    head_m, level_m = reading.get("head_m"), reading.get("level_m")
    start_m = reading.get("start_level_m")
    if head_m is None and level_m is not None and start_m is not None:
        head_m = joint_head_m(present_lift_m(settings["lift_m"], start_m, level_m))
    return 60 * rpm * litres_per_turn(settings, head_m)


def bucket_flow_lph(litres: float, seconds: float) -> float:
    """Q = V/t.

    >>> bucket_flow_lph(4.5, 120)
    135.0
    """
    return 3600 * litres / seconds


def pump_head_m(turn_heads_m: "Sequence[float]") -> float:
    """H = Σhᵢ, the level differences of all the turns.

    >>> pump_head_m([1.0, 0.75, 0.5])
    2.25
    """
    return sum(turn_heads_m)


def air_plug_m(first_plug_m: float, absolute_head_m: float, exponent: float = 1.15) -> float:
    """L = L₁(H_A/P)^(1/k), with k = 1.15 (Mortimer & Annable) or 1 (Boyle).

    >>> air_plug_m(1.6, 2 * 10.33, exponent=1)
    0.8
    """
    return first_plug_m * math.pow(ATMOSPHERE_M / absolute_head_m, 1 / exponent)


def joint_head_m(lift_m: float) -> float:
    """Head h at the joint, from lift = h + H_A·ln(1 + h/H_A).

    Derived, without friction: the hose holds equal plugs of water and air, by Boyle's law.

    >>> round(joint_head_m(6), 1), round(joint_head_m(10), 1)
    (3.2, 5.6)
    """
    head_m = lift_m / 2
    for _ in range(3):  # Newton's method
        ratio = 1 + head_m / ATMOSPHERE_M
        head_m -= (head_m + ATMOSPHERE_M * math.log(ratio) - lift_m) / (1 + 1 / ratio)
    return head_m


def inner_diameter_m(outer_diameter_m: float, head_m: float) -> float:
    """D_N = (H_A + D₁)·D₁ / (H_A + H), the innermost turn.

    >>> round(inner_diameter_m(1.06, 9.6), 3)
    0.606
    """
    return (ATMOSPHERE_M + outer_diameter_m) * outer_diameter_m / (ATMOSPHERE_M + head_m)


def turns(outer_diameter_m: float, head_m: float, margin: float = 0.2) -> float:
    """2H / (D₁ + D_N), plus the margin.

    >>> round(turns(1.06, 9.6, margin=0), 1), math.ceil(turns(1.06, 9.6))
    (11.5, 14)
    """
    inner_m = inner_diameter_m(outer_diameter_m, head_m)
    return 2 * head_m / (outer_diameter_m + inner_m) * (1 + margin)


def torque_nm(head_m: float, bore_m: float, outer_diameter_m: float) -> float:
    """M = γ·H·A_T·R a coil.

    >>> round(torque_nm(9.6, 0.0127, 1.06), 2)
    6.32
    """
    return WEIGHT_NM3 * head_m * hose_area_m2(bore_m) * outer_diameter_m / 2


def useful_power_w(flow_lph: float, lift_m: float) -> float:
    """P_u = γ·Q·H_g, with the geometric lift and not the head at the joint.

    >>> round(useful_power_w(130, 10), 2)
    3.54
    """
    return WEIGHT_NM3 * flow_lph / 3_600_000 * lift_m


def efficiency(useful_w: float, supplied_w: float) -> float:
    """P_u / P_w is the pump's efficiency, and P_u / P_k the overall one.

    >>> efficiency(3, 12)
    0.25
    """
    return useful_w / supplied_w
