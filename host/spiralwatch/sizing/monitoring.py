"""The site-file settings with which to monitor a pump that was just sized."""

from collections.abc import Sequence
from typing import Any

from spiralwatch.config import reference_pump
from spiralwatch.config.centrifugal import MOST_CURVE_POINTS
from spiralwatch.errors import UserError
from spiralwatch.sizing.answer import Answer
from spiralwatch.sizing.catalogue import Candidate
from spiralwatch.sizing.ranking import Fit
from spiralwatch.sizing.system import System

TRANSDUCERS_M = (21.1, 42.2, 70.3, 105.5, 210.9, 351.5, 703.1)  # 30 to 1,000 psi
VACUUM_M = -10.3


def offer(answer: Answer, settings: dict[str, Any], highest_head_m: float) -> None:
    """Add them to the answer, with a transducer, if the pump works and a site file takes them."""
    if answer.problems:
        return
    range_m = next((span for span in TRANSDUCERS_M if span >= highest_head_m), TRANSDUCERS_M[-1])
    settings = {"kind": answer.kind, **settings, "pressure_range_m": range_m}
    try:
        reference_pump("this", **settings)
    except UserError as error:
        answer.notes.append(f"This pump is outside what can be monitored: {error}")
    else:
        answer.settings = settings


def offer_centrifugal(answer: Answer, system: System, candidate: Candidate, fit: Fit) -> None:
    flows, heads = candidate.curve("head_m")
    if not candidate.has_curve:
        flows, heads = [fit.flow_m3h or 0], [fit.head_m or 0]
    kept = _falling(heads)
    settings: dict[str, Any] = {
        "lift_m": round(max(0.0, system.head_m(0)), 2),
        "suction_lift_m": round(-system.suction_level_m - system.suction_pressure_m, 2),
        "curve_flow_m3h": [round(flows[at], 3) for at in kept],
        "curve_head_m": [round(heads[at], 3) for at in kept],
        "npsh_required_m": [round(fit.npsh_required_m, 2)] if fit.npsh_required_m else [],
        "water_temperature_c": round(system.temperature_c, 1),
        "altitude_m": round(system.altitude_m),
    }
    if settings["lift_m"] < settings["suction_lift_m"]:  # the outlet is under the pump
        settings["pressure_min_m"] = VACUUM_M
    shutoff_m = 1.5 * max(heads)  # over that of a curve guessed from one point
    offer(answer, settings, shutoff_m - settings["suction_lift_m"])


def _falling(heads_m: Sequence[float]) -> list[int]:
    """The places of the points at which a head means one flow, thinned to what a board holds."""
    places: list[int] = []
    for at in reversed(range(len(heads_m))):
        if not places or heads_m[at] > heads_m[places[-1]]:
            places.append(at)
    step = (len(places) - 1) / (MOST_CURVE_POINTS - 1)
    return sorted({places[round(n * step)] for n in range(MOST_CURVE_POINTS)})
