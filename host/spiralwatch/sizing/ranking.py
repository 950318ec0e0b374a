"""Find where each candidate pump would work on a system, and put the best first."""

import math
from dataclasses import dataclass, field

import numpy as np

from pumpmath import centrifugal
from spiralwatch.sizing.answer import rounded
from spiralwatch.sizing.catalogue import Candidate
from spiralwatch.sizing.roots import falling_root
from spiralwatch.sizing.system import System

LEAST_FLOW, MOST_FLOW = 0.95, 1.3  # of the duty
NEAR_BEST_PERCENT = (-30, 20)


@dataclass
class Fit:
    """One pump at its operating point. A fault rules it out; a caution ranks it lower."""

    pump: str
    flow_m3h: float | None = None
    head_m: float | None = None
    efficiency_percent: float | None = None
    best_flow_m3h: float | None = None
    from_best_percent: float | None = None
    npsh_required_m: float | None = None
    npsh_margin_m: float | None = None
    shaft_kw: float | None = None
    motor_needed_kw: float | None = None
    motor_kw: float | None = None
    faults: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def rank(candidates: list[Candidate], system: System) -> list[tuple[Candidate, Fit]]:
    fits = [(candidate, _fit(candidate, system)) for candidate in candidates]
    return sorted(fits, key=lambda pair: _order(pair[1]))


def _order(fit: Fit) -> tuple[float | str, ...]:
    """Differences finer than a catalogue can be read to are left to the next figure."""
    return (
        bool(fit.faults),
        fit.flow_m3h is None,
        len(fit.faults),
        len(fit.cautions),
        -round(fit.efficiency_percent or 0),
        math.inf if fit.from_best_percent is None else round(abs(fit.from_best_percent)),
        -round(fit.npsh_margin_m or 0, 1),
        fit.motor_kw or fit.motor_needed_kw or math.inf,
        fit.pump,
    )


def _fit(candidate: Candidate, system: System) -> Fit:
    fit = Fit(candidate.name, motor_kw=candidate.stated("motor_kw"))
    fit.best_flow_m3h = candidate.stated("best_flow_m3h")
    (_on_curves if candidate.has_curve else _at_duty)(fit, candidate, system)
    if fit.flow_m3h is not None and fit.head_m is not None:
        _judge_flow(fit, fit.flow_m3h, system.duty_m3h)
        _judge_suction(fit, system.npsh_available_m(fit.flow_m3h))
        _judge_motor(fit, system.useful_power_w(fit.flow_m3h, fit.head_m))
    return fit


def _on_curves(fit: Fit, candidate: Candidate, system: System) -> None:
    """Nothing is read from beyond a curve's ends: makers stop where the pump should not run."""
    flows, heads = candidate.curve("head_m")

    def spare_m(flow_m3h: float) -> float:
        return centrifugal.on_curve(flows, heads, flow_m3h) - system.head_m(flow_m3h)

    if spare_m(flows[-1]) > 0:
        fit.faults.append(f"it would run past the end of its curve, {rounded(flows[-1])} m³/h")
        return
    above = [flow for flow, head in zip(flows, heads, strict=True) if head > system.head_m(flow)]
    if not above:
        fit.faults.append(f"its curve, up to {rounded(max(heads))} m, stays under the system's")
        return
    fit.flow_m3h = flow = falling_root(spare_m, above[-1], flows[-1])
    fit.head_m = system.head_m(flow)
    if heads[0] <= system.head_m(0) and flows[0] == 0:
        fit.cautions.append("it may not start, as its head at no flow is under the static head")
    flows, values = candidate.curve("efficiency_percent")
    if flows and flows[0] <= flow <= flows[-1]:
        fit.efficiency_percent = float(np.interp(flow, flows, values))
    if len(flows) > 1:
        fit.best_flow_m3h = fit.best_flow_m3h or flows[values.index(max(values))]
    flows, values = candidate.curve("npsh_required_m")
    if flows and flow <= flows[0]:
        fit.npsh_required_m = values[0]
    elif flows and flow <= flows[-1]:
        fit.npsh_required_m = centrifugal.on_curve(flows, values, flow)


def _at_duty(fit: Fit, candidate: Candidate, system: System) -> None:
    """With no curve, the row is taken as the maker's figures for this duty, if it can be."""
    [point] = candidate.points
    fit.efficiency_percent, fit.npsh_required_m = point.efficiency_percent, point.npsh_required_m
    fit.flow_m3h = flow = system.duty_m3h if point.flow_m3h is None else point.flow_m3h
    needed_m = system.head_m(flow)
    fit.head_m = head_m = needed_m if point.head_m is None else point.head_m
    gives = f"it gives {rounded(head_m)} m where the system takes {rounded(needed_m)} m"
    if head_m < LEAST_FLOW * min(needed_m, system.head_m(system.duty_m3h)) and (
        flow <= MOST_FLOW * system.duty_m3h
    ):
        fit.faults.append(gives)
    elif not LEAST_FLOW * needed_m <= head_m <= 1.1 * needed_m:
        fit.cautions.append(f"{gives}, so it will run elsewhere: get its curve")


def _judge_flow(fit: Fit, flow_m3h: float, duty_m3h: float) -> None:
    gives = f"it gives {flow_m3h / duty_m3h:.0%} of the duty"
    if flow_m3h < LEAST_FLOW * duty_m3h:
        fit.faults.append(gives)
    elif flow_m3h > MOST_FLOW * duty_m3h:
        fit.cautions.append(f"{gives}, so it is larger than needed")
    if not fit.best_flow_m3h:
        fit.cautions.append("its best point is not given")
        return
    fit.from_best_percent = 100 * (flow_m3h / fit.best_flow_m3h - 1)
    if not NEAR_BEST_PERCENT[0] <= fit.from_best_percent <= NEAR_BEST_PERCENT[1]:
        fit.cautions.append(f"it runs far from its best point, {rounded(fit.best_flow_m3h)} m³/h")


def _judge_suction(fit: Fit, available_m: float) -> None:
    if fit.npsh_required_m is None:
        fit.cautions.append(f"its NPSHr there is unknown; {rounded(available_m)} m is available")
        return
    fit.npsh_margin_m = available_m - fit.npsh_required_m
    if fit.npsh_margin_m < centrifugal.NPSH_MARGIN_M:
        fit.faults.append(f"it may cavitate, with a margin under {centrifugal.NPSH_MARGIN_M} m")


def _judge_motor(fit: Fit, useful_w: float) -> None:
    if fit.efficiency_percent is None or fit.efficiency_percent < 1:
        fit.cautions.append("its efficiency there is unknown")
        return
    shaft_w = centrifugal.shaft_power_w(useful_w, fit.efficiency_percent / 100)
    fit.shaft_kw, fit.motor_needed_kw = shaft_w / 1000, centrifugal.motor_power_w(shaft_w) / 1000
    if fit.motor_kw and fit.motor_kw < fit.shaft_kw:
        fit.faults.append(f"its motor of {rounded(fit.motor_kw)} kW would be overloaded")
    elif fit.motor_kw and fit.motor_kw < 0.98 * fit.motor_needed_kw:  # as catalogues round
        fit.cautions.append(f"its motor of {rounded(fit.motor_kw)} kW has little to spare")
