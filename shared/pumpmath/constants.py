"""Physical constants, for cool fresh water at sea level."""

GRAVITY_MS2 = 9.81
DENSITY_KGM3 = 1000.0
WEIGHT_NM3 = DENSITY_KGM3 * GRAVITY_MS2  # γ
ATMOSPHERE_M = 10.33
