"""What a board that sleeps does on a low battery. The host must know, or it would miss it."""

LOW_STRETCH = 3  # under low_battery_v, it waits this many times as long between uploads
SPENT_PART = 0.95  # of low_battery_v: 3.3 V for a lithium cell whose limit is 3.5 V
