"""The rule for `low_battery`, which is the same for every kind of pump."""

from spiralwatch.alarms.holds import ABSENT, EASING, MINUTE_S, PRESENT, Fault

LOW_BATTERY = Fault("low_battery", None, 30 * MINUTE_S, 30 * MINUTE_S)

_RECOVERED = 1.03
# The highest voltage seen tells the battery: (from, to, low limit).
_BATTERIES_V = (
    (3.2, 3.7, 3.0),  # one LiFePO4 cell
    (3.7, 4.4, 3.4),  # one lithium-ion cell
    (12.0, 15.5, 11.5),  # 12 V lead-acid
)


def usual_limit_v(highest_v: float) -> float | None:
    """The low limit of a battery that charges to this voltage, if it is a common one."""
    return next((limit for low, high, limit in _BATTERIES_V if low <= highest_v < high), None)


def battery_sign(battery_v: float, limit_v: float, active: bool) -> float:
    if not active:
        return PRESENT if battery_v < limit_v else ABSENT
    # The sun lifts even a failing battery every day, so it is never more than easing.
    return PRESENT if battery_v < limit_v * _RECOVERED else EASING
