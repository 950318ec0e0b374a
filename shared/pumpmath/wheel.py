"""The floating water wheel and its current meter.

Source: C. Felipiak Junior, UFOB, 2022 (formulas.md). Its trials cover 0.4 to 0.6 m/s.
"""

import math

from pumpmath.constants import DENSITY_KGM3, WEIGHT_NM3

METER_SLOPE_M = 0.28497408  # the JCTM MLN-7 current meter
METER_OFFSET_MS = -0.00613007


def current_ms(
    rev_per_s: float, slope_m: float = METER_SLOPE_M, offset_ms: float = METER_OFFSET_MS
) -> float:
    """v₁ = offset + slope·n from a current meter's rating, never below 0.

    >>> round(current_ms(2), 3), current_ms(0)
    (0.564, 0.0)
    """
    return max(0.0, offset_ms + slope_m * rev_per_s) if rev_per_s > 0 else 0.0


def blade_speed_ms(radius_m: float, rpm: float) -> float:
    """v₂ = 2πr·N at the mid-blade radius.

    >>> round(blade_speed_ms(0.39, 5), 3)
    0.204
    """
    return 2 * math.pi * radius_m * rpm / 60


def kinetic_power_w(area_m2: float, current_ms: float) -> float:
    """P_k = ½ρA·v₁³, the power of the water that meets a blade.

    >>> kinetic_power_w(0.2, 0.5)
    12.5
    """
    return 0.5 * DENSITY_KGM3 * area_m2 * current_ms**3


def wheel_power_w(area_m2: float, current_ms: float, blade_ms: float, drag: float = 2.0) -> float:
    """P_w = ½ρ·C_d·A·(v₁−v₂)²·v₂; 0 for a blade that outruns the water.

    >>> round(wheel_power_w(0.2, 0.5, 0.2), 2)
    3.6
    """
    return 0.5 * DENSITY_KGM3 * drag * area_m2 * max(0.0, current_ms - blade_ms) ** 2 * blade_ms


def wheel_power_with_levels_w(
    width_m: float, depth_m: float, rise_m: float, drop_m: float, current_ms: float, blade_ms: float
) -> float:
    """P_w = ρg(b/2)[(p+Δh₁)² − (p−Δh₂)²]v₂ + ρb(p+Δh₁)(v₁−v₂)²v₂.

    The level rises by Δh₁ ahead of a blade of width b and depth p, and drops by Δh₂ behind it.

    >>> round(wheel_power_with_levels_w(1, 0.2, 0.01, 0.01, 0.5, 0.2), 2)
    11.63
    """
    ahead_m = depth_m + rise_m
    thrust_n = WEIGHT_NM3 * width_m / 2 * (ahead_m**2 - (depth_m - drop_m) ** 2)
    return thrust_n * blade_ms + wheel_power_w(width_m * ahead_m, current_ms, blade_ms)


def power_coefficient(current_ms: float, blade_ms: float, drag: float = 2.0) -> float:
    """C_p = P_w / P_k, for a current above 0. The area cancels; the most is 8/27, at v₂ = v₁/3.

    >>> round(power_coefficient(0.525, blade_speed_ms(0.39, 5)), 2)
    0.29
    """
    return wheel_power_w(1, current_ms, blade_ms, drag) / kinetic_power_w(1, current_ms)


def rpm_at_current(current_ms: float) -> float:
    """The reference wheel's line through 3.8 rpm at 0.43 m/s and 5.0 at 0.525, never below 0.

    >>> round(rpm_at_current(0.6), 1)
    5.9
    """
    return max(0.0, 3.8 + (current_ms - 0.43) * (5.0 - 3.8) / (0.525 - 0.43))
