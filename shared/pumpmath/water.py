"""Fresh water from 0 to 100 °C, and the air above it."""

import math

from pumpmath.constants import GRAVITY_MS2

_CRITICAL_K, _CRITICAL_PA = 647.096, 22.064e6
_SATURATION = (  # coefficient, exponent
    (-7.85951783, 1),
    (1.84408259, 1.5),
    (-11.7866497, 3),
    (22.6807411, 3.5),
    (-15.9618719, 4),
    (1.80122502, 7.5),
)


def density_kgm3(temperature_c: float) -> float:
    """ρ at one atmosphere, by Kell's (1975) ratio of polynomials.

    >>> round(density_kgm3(24), 1)
    997.3
    """
    total = 0.0
    for term in (-280.54253e-12, 105.56302e-9, -46.170461e-6, -7.9870401e-3, 16.945176, 999.83952):
        total = total * temperature_c + term
    return total / (1 + 16.87985e-3 * temperature_c)


def viscosity_pas(temperature_c: float) -> float:
    """μ in Pa·s from its value at 20 °C, by Kestin, Sokolov and Wakeham (1978).

    >>> round(viscosity_pas(24), 6)
    0.000911
    """
    under = 20 - temperature_c
    series = 1.2378 - 1.303e-3 * under + 3.06e-6 * under**2 + 2.55e-8 * under**3
    return 1.002e-3 * math.pow(10, under / (temperature_c + 96) * series)


def vapour_pressure_pa(temperature_c: float) -> float:
    """ln(p_v/p_c) = (T_c/T)·Σaᵢτ^nᵢ with τ = 1 − T/T_c, by Wagner and Pruss (1993).

    >>> round(vapour_pressure_pa(24)), round(vapour_pressure_pa(25))
    (2986, 3170)
    """
    ratio = (temperature_c + 273.15) / _CRITICAL_K
    return _CRITICAL_PA * math.exp(sum(a * math.pow(1 - ratio, n) for a, n in _SATURATION) / ratio)


def air_pressure_pa(altitude_m: float) -> float:
    """p = 101,325·(1 − 2.25577·10⁻⁵·z)^5.25588, the standard atmosphere from −500 to 6,000 m.

    >>> round(air_pressure_pa(0)), round(air_pressure_pa(1000) / 100)
    (101325, 899)
    """
    return 101_325 * math.pow(1 - 2.25577e-5 * altitude_m, 5.25588)


def head_m(pressure_pa: float, density_kgm3: float) -> float:
    """p/γ, a pressure as a height of this water.

    >>> round(head_m(101_325, 1000), 2)
    10.33
    """
    return pressure_pa / (density_kgm3 * GRAVITY_MS2)


def head_over_vapour_m(temperature_c: float, altitude_m: float) -> float:
    """(p_atm − p_v)/γ, the most that any pump could draw before the water boils.

    >>> round(head_over_vapour_m(24, 0), 2), round(head_over_vapour_m(30, 2000), 2)
    (10.05, 7.7)
    """
    spare_pa = air_pressure_pa(altitude_m) - vapour_pressure_pa(temperature_c)
    return head_m(spare_pa, density_kgm3(temperature_c))
