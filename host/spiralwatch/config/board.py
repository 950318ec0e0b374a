"""Settings of a pump's board: its sensors, pins and radio."""

from dataclasses import dataclass

from spiralwatch.config.fields import setting


@dataclass(frozen=True)
class Board:
    interval_s: int = setting(60, "Seconds that a reading covers.", low=10, high=900, board=True)
    current_meter: bool = setting(True, "Whether a current meter is fitted.", board=True)
    outlet_meter: bool = setting(False, "Whether an outlet meter is fitted.", board=True)
    pressure_zero_m: float = setting(
        0.0,
        "What the transducer reads in open air; set by calibrate.",
        low=-20,
        high=20,
        board=True,
    )
    low_power: bool = setting(False, "Keep the radio off between uploads.", board=True)
    upload_minutes: int = setting(
        30, "Minutes between uploads in low power.", low=2, high=1440, board=True
    )
