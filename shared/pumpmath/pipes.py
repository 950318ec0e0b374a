"""Water in a full round pipe: speed, friction and loss of head. Flows are in m³/s.

Source: a 2017 thesis on a fish farm at Bom Jardim, Maranhão (docs/technician/formulas.md).
"""

import math

from pumpmath.constants import GRAVITY_MS2

LAMINAR_BELOW, TURBULENT_ABOVE = 2000, 4000  # Reynolds numbers
DESIGN_VELOCITY_MS = 1.5
PVC_ROUGHNESS_M = 0.000015
# L_eq/D, derived from the source's equivalent lengths at its bore of 59.6 mm.
FITTING_BORES = {"elbow": 30.7, "check_valve": 138.1, "inlet": 30.7, "ball_valve": 20.5}


def area_m2(bore_m: float) -> float:
    """A = π(D/2)².

    >>> round(area_m2(0.0596) * 1e6)
    2790
    """
    return math.pi * (bore_m / 2) ** 2


def volume_l(bore_m: float, length_m: float) -> float:
    """V = A·L, the water that a pipe holds.

    >>> round(volume_l(0.025, 260))
    128
    """
    return 1000 * area_m2(bore_m) * length_m


def velocity_ms(flow_m3s: float, bore_m: float) -> float:
    """v = Q/A.

    >>> round(velocity_ms(12.63 / 3600, 0.0596), 4)
    1.2575
    """
    return flow_m3s / area_m2(bore_m)


def bore_m(flow_m3s: float, velocity_ms: float = DESIGN_VELOCITY_MS) -> float:
    """D = √(4Q/πv). The pipe to buy is the next commercial size above it.

    >>> round(1000 * bore_m(12.63 / 3600), 1)
    54.6
    """
    return math.sqrt(4 * flow_m3s / (math.pi * velocity_ms))


def reynolds(velocity_ms: float, bore_m: float, density_kgm3: float, viscosity_pas: float) -> float:
    """Re = ρvD/μ.

    >>> round(reynolds(1.25753, 0.0596, 997.38, 0.000911))
    82055
    """
    return density_kgm3 * velocity_ms * bore_m / viscosity_pas


def colebrook(reynolds: float, relative_roughness: float) -> float:
    """Darcy's f from 1/√f = −2·log₁₀(ε/3.7D + 2.51/(Re·√f)), for Re from 4,000 and ε/D to 0.05.

    >>> round(colebrook(82_055, 0.015 / 59.6), 5)
    0.01989
    """
    inverse_root = 7.0
    for _ in range(20):  # each pass cuts the error at least fivefold
        inverse_root = -2 * math.log10(relative_roughness / 3.7 + 2.51 * inverse_root / reynolds)
    return 1 / inverse_root**2


def friction_factor(reynolds: float, relative_roughness: float) -> float:
    """Darcy's f for Re over 0: 64/Re under 2,000, and Colebrook–White over 4,000.

    No formula holds between them. Derived: a straight line there, so that a loss never jumps.

    >>> friction_factor(1000, 0), round(friction_factor(3000, 0), 3)
    (0.064, 0.036)
    """
    if reynolds <= LAMINAR_BELOW:
        return 64 / reynolds
    if reynolds >= TURBULENT_ABOVE:
        return colebrook(reynolds, relative_roughness)
    part = (reynolds - LAMINAR_BELOW) / (TURBULENT_ABOVE - LAMINAR_BELOW)
    return (1 - part) * 64 / LAMINAR_BELOW + part * colebrook(TURBULENT_ABOVE, relative_roughness)


def fitting_loss_m(coefficient: float, velocity_ms: float) -> float:
    """h = K·v²/2g. With K = 1 it is the velocity head.

    >>> round(fitting_loss_m(0.9, 1.2575), 4)
    0.0725
    """
    return coefficient * velocity_ms**2 / (2 * GRAVITY_MS2)


def friction_loss_m(friction: float, length_m: float, bore_m: float, velocity_ms: float) -> float:
    """h = f·(L + L_eq)/D·v²/2g, where the length includes the fittings' equivalent length.

    >>> round(friction_loss_m(0.02, 5.63 + 13.72, 0.0596, 1.2575), 4)
    0.5233
    """
    return fitting_loss_m(friction * length_m / bore_m, velocity_ms)
