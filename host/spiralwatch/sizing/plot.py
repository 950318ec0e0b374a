"""Draw the system's and the pumps' curves. Importing this needs matplotlib."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pumpmath import centrifugal
from spiralwatch.errors import UserError
from spiralwatch.sizing.catalogue import Candidate
from spiralwatch.sizing.ranking import Fit
from spiralwatch.sizing.system import System

FORMATS = (".png", ".svg", ".pdf")
MOST_PUMPS = 6
_MARKERS = "osD^vP"


def draw(path: Path, system: System, ranked: list[tuple[Candidate, Fit]]) -> None:
    """Head, NPSH and efficiency against flow, for the pumps that rank first."""
    if path.suffix.lower() not in FORMATS:
        raise UserError(f"--plot needs a file name that ends in one of {', '.join(FORMATS)}.")
    ranked = ranked[:MOST_PUMPS]
    figure = Figure((8, 9 if ranked else 7), layout="constrained")
    panels = figure.subplots(
        3 if ranked else 2, sharex=True, height_ratios=[2, 1, 1][: 2 + bool(ranked)]
    )
    ends = [point.flow_m3h or 0 for candidate, _ in ranked for point in candidate.points]
    flows = np.linspace(0, min(max([1.5 * system.duty_m3h, *ends]), 3 * system.duty_m3h), 80)
    heads, npsh = panels[:2]
    heads.plot(flows, [system.head_m(flow) for flow in flows], "k", lw=2, label="system")
    heads.plot(system.duty_m3h, system.head_m(system.duty_m3h), "k+", ms=18, label="duty")
    available = np.array([system.npsh_available_m(flow) for flow in flows])
    npsh.plot(flows, available, "k", lw=2, label="available")
    margin_m = centrifugal.NPSH_MARGIN_M
    npsh.plot(flows, available - margin_m, "k:", label=f"less {margin_m} m")
    for place, (candidate, fit) in enumerate(ranked):
        for axes, name in zip(
            panels, ("head_m", "npsh_required_m", "efficiency_percent"), strict=True
        ):
            _draw_pump(axes, name, place, candidate, fit)
    for axes, label in zip(panels, ("Head, m", "NPSH, m", "Efficiency, %"), strict=False):
        axes.set(ylabel=label, xlim=(0, flows[-1]))
        axes.set_ylim(bottom=min(0, system.head_m(0)) if axes is heads else 0)
        axes.grid(color="#e3e3e3")
    if ranked:
        panels[2].set_ylim(0, 100)
    panels[-1].set_xlabel("Flow, m³/h")
    for axes in (heads, npsh):
        for text in axes.legend(loc="upper left", bbox_to_anchor=(1, 1)).get_texts():
            text.set_parse_math(False)  # a name may hold $
    with warnings.catch_warnings(action="ignore"):  # of letters that the font lacks
        figure.savefig(path, dpi=110)


def _draw_pump(axes: Axes, name: str, place: int, candidate: Candidate, fit: Fit) -> None:
    """One of its curves as the ranking reads it, with a mark at the operating point."""
    flows, values = candidate.curve(name)
    if len(flows) > 1 and name != "efficiency_percent":
        fine = np.union1d(np.linspace(flows[0], flows[-1], 60), flows).tolist()
        flows, values = fine, [centrifugal.on_curve(flows, values, flow) for flow in fine]
    axes.plot(flows, values, "--" if fit.faults else "-", color=f"C{place}")
    label = f"{place + 1}. {fit.pump:.24}{' (will not do)' * bool(fit.faults)}"
    axes.plot(
        np.array([fit.flow_m3h], float),
        np.array([getattr(fit, name)], float),
        _MARKERS[place],
        color=f"C{place}",
        zorder=10 - place,
        label=label if name == "head_m" else None,
    )
