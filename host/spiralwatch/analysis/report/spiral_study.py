"""The curves of the spiral pump's field study (formulas.md), from readings or from trials."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pumpmath import spiral, wheel
from spiralwatch.analysis.report.curves import (
    Basis,
    Column,
    Curve,
    LeftOut,
    Quantity,
    Shape,
    Study,
    derive,
    fit,
)
from spiralwatch.analysis.report.record import Record
from spiralwatch.analysis.report.trials import Trial
from spiralwatch.config import Pump
from spiralwatch.storage.alarms import Alarm

CURVES: tuple[tuple[str, str, Shape], ...] = (
    ("flow", "lift", "parabola"),
    ("useful_power", "lift", "parabola"),
    ("pump_efficiency", "lift", "parabola"),
    ("flow", "rpm", "line"),
    ("useful_power", "rpm", "line"),
    ("pump_efficiency", "rpm", "parabola"),
    ("head", "lift", "line"),
    ("torque", "lift", "line"),
    ("water_per_turn", "head", "line"),
    ("rpm", "current", "line"),
    ("kinetic_power", "current", "power law"),
    ("wheel_power", "current", "power law"),
    ("power_coefficient", "current", "line"),
    ("overall_efficiency", "current", "parabola"),
)

Observed = tuple[Column, Basis, str]  # values, and how they were come by

_OBSERVED = {
    "lift": ("Lift", "m"),
    "rpm": ("Wheel speed", "rpm"),
    "current": ("Current", "m/s"),
    "head": ("Joint head", "m"),
    "flow": ("Flow", "L/h"),
}


def from_readings(record: Record, alarms: Sequence[Alarm], pump: Pump) -> Study:
    means, method = record.sound_blocks(alarms)
    estimate = "uncalibrated" if record.total.uncalibrated_l else "calibrated by a bucket test"
    observed: dict[str, Observed] = {
        "lift": (np.full(len(means["time"]), pump.lift_m), "setting", "the pump's lift_m"),
        "rpm": (means["rpm"], "measured", "the wheel's magnets"),
        "current": (means["current_ms"], "measured", "the current meter"),
        "head": (means["head_m"], "measured", "the pressure transducer"),
        "flow": (means["outlet_lph"], "measured", "the outlet meter")
        if np.isfinite(means["outlet_lph"]).any()
        else (means["flow_lph"], "estimated", f"wheel speed × water per turn, {estimate}"),
    }
    return _study("Curves from the readings", method, observed, pump, lists_points=False)


def from_trials(trials: Sequence[Trial], pump: Pump) -> Study:
    def column(values: Sequence[float | None]) -> Column:
        return np.array(values, float)

    rpm = [60 * each.turns / each.seconds for each in trials]
    flow = [
        None if each.litres is None else spiral.bucket_flow_lph(each.litres, each.seconds)
        for each in trials
    ]
    current = [_current_ms(each, pump) for each in trials]
    observed: dict[str, Observed] = {
        "lift": (column([each.lift_m for each in trials]), "measured", "the sheet"),
        "rpm": (column(rpm), "measured", "turns over seconds"),
        "current": (column(current), "measured", "the current meter and its rating"),
        "head": (column([each.head_m for each in trials]), "measured", "the gauge"),
        "flow": (column(flow), "measured", "litres in the bucket over seconds"),
    }
    method = (
        f"Each of the {len(trials):,} points is one trial. A fit pools all of them, so the scatter "
        "against lift includes the effect of the current, and the reverse."
    )
    return _study("Curves from the manual trials", method, observed, pump, lists_points=True)


def _current_ms(trial: Trial, pump: Pump) -> float | None:
    if trial.meter_pulses is None:
        return trial.current_ms
    pulses_per_s = trial.meter_pulses / (trial.meter_seconds or trial.seconds)
    return wheel.current_ms(pulses_per_s, pump.board.meter_slope_m, pump.board.meter_offset_ms)


def _study(
    title: str,
    method: str,
    observed: Mapping[str, Observed],
    pump: Pump,
    lists_points: bool,
) -> Study:
    known = {}
    for key, (values, basis, origin) in observed.items():
        name, unit = _OBSERVED[key]
        lacking = None if np.isfinite(values).any() else f"The data have no {name.lower()}."
        known[key] = Quantity(name, unit, basis, origin, values, lacking)
    known |= _derived(known, pump)
    shown = [quantity for quantity in known.values() if not quantity.lacking]
    if known["lift"].basis == "setting":
        reason = "The readings are all at one lift; a sheet of trials (--trials) can vary it."
        known["lift"] = replace(known["lift"], lacking=reason)
    fits = [fit(known[y], known[x], shape) for y, x, shape in CURVES]
    curves = [each for each in fits if isinstance(each, Curve)]
    left_out = [each for each in fits if isinstance(each, LeftOut)]
    return Study(title, method, shown, curves, left_out, lists_points)


def _derived(known: Mapping[str, Quantity], pump: Pump) -> dict[str, Quantity]:
    model = pump.model
    lift, rpm, current, head, flow = (known[key] for key in _OBSERVED)
    area = Quantity(
        "Blade area",
        "m²",
        "setting",
        "blade_width_m × blade_height_m",
        np.full(len(rpm.values), model.blade_height_m * (model.blade_width_m or math.nan)),
        None if model.blade_width_m else "It needs the pump's blade_width_m in the site file.",
    )

    def blade_ms(rpm: float) -> float:
        return wheel.blade_speed_ms(model.blade_radius_m, rpm)

    def torque_nm(head_m: float) -> float:
        return float(
            model.coils * spiral.torque_nm(head_m, model.hose_bore_m, model.outer_diameter_m)
        )

    def wheel_w(area_m2: float, current_ms: float, rpm: float) -> float:
        return wheel.wheel_power_w(area_m2, current_ms, blade_ms(rpm))

    def coefficient(current_ms: float, rpm: float) -> float:
        return wheel.power_coefficient(current_ms, blade_ms(rpm)) if current_ms else math.nan

    per_turn = derive("Water per turn", "L", "flow / wheel speed", _litres_per_turn, flow, rpm)
    if flow.basis == "estimated":
        reason = "It needs an outlet meter or trials: an estimated flow gives back its own formula."
        per_turn = replace(per_turn, lacking=reason)
    useful = derive("Useful power", "W", "γ·Q·lift", spiral.useful_power_w, flow, lift)
    kinetic = derive("Kinetic power", "W", "½ρA·v₁³", wheel.kinetic_power_w, area, current)
    drag = "½ρ·Cd·A·(v₁−v₂)²·v₂, taking Cd = 2"
    driving = _modelled(derive("Wheel power", "W", drag, wheel_w, area, current, rpm))
    return {
        "water_per_turn": per_turn,
        "torque": derive("Torque", "N·m", "γ·head·hose area·radius, all coils", torque_nm, head),
        "useful_power": useful,
        "kinetic_power": kinetic,
        "wheel_power": driving,
        "power_coefficient": _modelled(
            derive("Power coefficient Cp", "", "wheel / kinetic power", coefficient, current, rpm)
        ),
        "pump_efficiency": _efficiency("Pump efficiency", useful, driving),
        "overall_efficiency": _efficiency("Overall efficiency", useful, kinetic),
    }


def _efficiency(name: str, useful: Quantity, supplied: Quantity) -> Quantity:
    def percent(useful_w: float, supplied_w: float) -> float:
        return 100 * spiral.efficiency(useful_w, supplied_w) if supplied_w else math.nan

    ratio = derive(name, "%", f"useful / {supplied.name.lower()}", percent, useful, supplied)
    caution = "Over 100 % is impossible: check the blade's size, the lift and the flow."
    return replace(ratio, caution=caution) if (ratio.values > 100).any() else ratio


def _litres_per_turn(flow_lph: float, rpm: float) -> float:
    return flow_lph / (60 * rpm) if rpm else math.nan


def _modelled(quantity: Quantity) -> Quantity:
    """Nothing measures the force on the blades, so what rests on it is an estimate."""
    return replace(quantity, basis="estimated")
