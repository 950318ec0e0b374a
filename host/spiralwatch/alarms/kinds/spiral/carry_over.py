"""Take up what version 1 of the rules stored, which knew nothing of the river."""

import math
from collections.abc import Mapping
from typing import Any

from spiralwatch.alarms.kinds.spiral.baseline import Witness
from spiralwatch.alarms.kinds.spiral.response import Response
from spiralwatch.alarms.kinds.spiral.wheel import Wheel
from spiralwatch.alarms.learning import Fit
from spiralwatch.config.pump import Pump


def carried_over(pump: Pump, state: Mapping[str, Any]) -> Mapping[str, Any]:
    """The state in today's form. Only the head's baseline has changed its form.

    That was a line through the pump's first day. The head may since have left it because of the
    river or of a leak, so the first witness spans both the line and the last healthy hour. A sound
    pump is then within the band, and an alarm that stands still has the line to clear against.
    """
    joint = state.get("joint", {})
    if "fit" not in joint:
        return state
    line, wheel = Fit(**joint["fit"]), Wheel(pump, state["wheel"])
    if not (line.usable and wheel.usual_rpm):
        return state
    rpm, usual_m = wheel.usual_rpm, joint["usual_m"]
    friction = Response(pump.model.low_rpm, {}).friction
    still_m = line.y - friction * line.x
    least_m, most_m = sorted((still_m + friction * rpm**2, usual_m))
    witness = list(Witness(0, math.log(wheel.current_for(rpm)), 0.0, rpm, None, least_m, most_m))
    baseline = {
        "hours": line.hours,
        "witnesses": [witness],
        "latest": witness,
        "seen_m": usual_m,
        "tight_m": most_m,
    }
    joint = {**joint, "baseline": baseline, "first_m": line.y}
    return {**state, "joint": joint, "start_still_m": still_m}
