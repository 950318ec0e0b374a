"""Made-up readings of the reference pump, whose right answers are known."""

import math

from pumpmath import wheel
from spiralwatch.reading import Reading

START = 1_780_272_000  # 2026-06-01T00:00:00Z
JAM = range(1200, 1320)


def two_days():
    """The current swings from 0.45 to 0.6 m/s, the flow is 120 L/h, and it jams for two hours."""
    for minute in range(2880):
        current_ms = round(0.525 + 0.075 * math.sin(minute / 200), 3)
        rpm = 0.0 if minute in JAM else round(wheel.rpm_at_current(current_ms), 2)
        head_m, swing_m = round(5.6 + minute * 7 % 11 / 100, 2), 0.5 if rpm else 0.0
        heads = (head_m, round(head_m - swing_m, 2), round(head_m + swing_m, 2))
        flow_lph = 120.0 if rpm else 0.0
        yield Reading(minute, START + 60 * minute, rpm, current_ms, *heads, flow_lph, interval_s=60)
