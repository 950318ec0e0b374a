"""Where in the river to tie the wheel. The board's LED and the web page give the same advice."""

from pumpmath import spiral, wheel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

# The part of `target_current_ms` that is good enough: 0.49 to 0.60 m/s for the reference pump,
# whose trials end at 0.6.
SLOWEST, FASTEST = 0.95, 1.15


def advice(
    settings: "Mapping[str, Any]", rpm: float | None, current_ms: float | None
) -> str | None:
    """Say "further_out", "toward_bank" or "tie_here", or None if nothing is measured.

    It goes by the current, which answers within seconds, or by the wheel where there is no meter.

    >>> pump = {"target_current_ms": 0.52, "low_rpm": 3.5, "high_rpm": 9}
    >>> advice(pump, 3, 0.37), advice(pump, 5, None), advice(pump, 7, 0.7)
    ('further_out', 'tie_here', 'toward_bank')
    """
    target_ms = settings["target_current_ms"]
    slowest, fastest = SLOWEST * target_ms, FASTEST * target_ms
    speed = _working_meter_ms(rpm, current_ms)
    if speed is None:
        if rpm is None:
            return None
        speed = rpm
        slowest = max(wheel.rpm_at_current(slowest), settings["low_rpm"])
        fastest = min(max(wheel.rpm_at_current(fastest), 1.25 * slowest), settings["high_rpm"])
    if speed > fastest:
        return "toward_bank"
    return "further_out" if speed < slowest else "tie_here"


def expected(
    settings: "Mapping[str, Any]", rpm: float | None, current_ms: float | None
) -> tuple[float | None, float | None]:
    """The rpm and litres a day that this spot will give, or None for both if nothing is measured.

    A wheel that is being held or dragged says little, so the current is used where there is one.

    >>> pump = {"hose_bore_m": 0.0127, "outer_diameter_m": 1.06, "coils": 2, "lift_m": 10}
    >>> [round(value) for value in expected(pump, 0, 0.525)]
    [5, 3125]
    """
    meter_ms = _working_meter_ms(rpm, current_ms)
    if meter_ms is not None:
        rpm = wheel.rpm_at_current(meter_ms)
    if rpm is None:
        return None, None
    return rpm, 24 * 60 * rpm * spiral.litres_per_turn(settings, None)


def _working_meter_ms(rpm: float | None, current_ms: float | None) -> float | None:
    """A meter that stands still beside a turning wheel is fouled."""
    return None if rpm and not current_ms else current_ms
