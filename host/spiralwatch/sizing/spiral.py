"""Size a spiral pump and its floating wheel, by scaling the reference pump."""

import math
from dataclasses import dataclass

from pumpmath import spiral, wheel
from spiralwatch.config.spiral import Spiral
from spiralwatch.sizing import monitoring
from spiralwatch.sizing.answer import Answer, rounded
from spiralwatch.sizing.question import REQUIRED, number

EXAMPLE = "--lift 9,6 m --need 3040 L/day --current 0,525 m/s"

REFERENCE = Spiral()
HOSE_BORES_MM = (12.7, 19.05, 25.4, 31.75, 38.1, 50.8)  # ½ to 2 in
HOSE_OUTSIDE = 1.25  # times its bore
USUAL_COILS, MOST_COILS = 4, 16
LARGEST_WHEEL_CM = 400
LEAST_CURRENT_MS = 0.2  # where the reference wheel's line falls under 1 rpm
TESTED_LIFT_M, FAILING_LIFT_M = 10, 11
TESTED_CURRENT_MS = (0.4, 0.6)


@dataclass(frozen=True, kw_only=True)
class Question:
    lift_m: float = number("--lift", "from the river to the outlet", "m", 0.5, 100, REQUIRED)
    need_lpd: float = number("--need", "water needed", "L/day", 20, 1e6, REQUIRED)
    current_ms: float = number("--current", "speed at the wheel", "m/s", 0.01, 5, REQUIRED)
    hose_bore_mm: float | None = number("--hose-bore", "to fix the hose", "mm", 6, 150)
    outer_diameter_m: float | None = number("--outer-diameter", "to fix the wheel", "m", 0.5, 6)
    coils: int | None = number("--coils", "to fix their number", "", 1, MOST_COILS, whole=True)


@dataclass(frozen=True)
class Coil:
    """One flat spiral of hose. The whole lift is its design head, which errs on the safe side."""

    bore_m: float
    outer_m: float
    lift_m: float

    @property
    def inner_m(self) -> float:
        return spiral.inner_diameter_m(self.outer_m, self._head_m)

    @property
    def turns(self) -> int:
        return math.ceil(spiral.turns(self.outer_m, self._head_m))

    @property
    def lies_flat(self) -> bool:
        return self.turns * HOSE_OUTSIDE * self.bore_m <= (self.outer_m - self.inner_m) / 2

    @property
    def scale(self) -> float:
        return self.outer_m / REFERENCE.outer_diameter_m

    @property
    def blade_radius_m(self) -> float:
        return REFERENCE.blade_radius_m * self.scale

    @property
    def blade_height_m(self) -> float:
        return REFERENCE.blade_height_m * self.scale

    @property
    def settings(self) -> dict[str, float]:
        return {"lift_m": self.lift_m, "hose_bore_m": self.bore_m, "outer_diameter_m": self.outer_m}

    def rpm(self, current_ms: float) -> float:
        """Its blades move as fast as the reference wheel's do in this current."""
        return wheel.rpm_at_current(current_ms) / self.scale

    def flow_lpd(self, current_ms: float) -> float:
        litres = spiral.litres_per_turn(self.settings | {"coils": 1}, None)
        return 24 * 60 * self.rpm(current_ms) * litres

    @property
    def _head_m(self) -> float:
        return max(self.lift_m, self.outer_m)  # or the inner turn would be the larger


def size(asked: Question) -> Answer:
    answer = Answer(
        "spiral",
        f"Spiral pump for {rounded(asked.need_lpd)} L/day, lifted {rounded(asked.lift_m)} m, "
        f"in a current of {rounded(asked.current_ms)} m/s",
    )
    if asked.current_ms < LEAST_CURRENT_MS:
        answer.problems.append(
            f"Under {LEAST_CURRENT_MS} m/s the wheel would hardly turn: look for "
            f"{TESTED_CURRENT_MS[0]} m/s or more, further out or where the river narrows."
        )
    if not spiral.fill_ratio(spiral.joint_head_m(asked.lift_m)):
        answer.problems.append(
            f"No water would arrive: the flow falls with the lift, and trials end at "
            f"{FAILING_LIFT_M} m."
        )
    if answer.problems:
        return answer
    coil, coils = _choose(asked)
    _warn(answer, asked, coil)
    _describe_pump(answer, coil, coils)
    _describe_wheel(answer, asked, coil, coils)
    _describe_flow(answer, asked, coil, coils)
    monitoring.offer(answer, _settings(asked, coil, coils), asked.lift_m)
    return answer


def _choose(asked: Question) -> tuple[Coil, int]:
    """The thinnest hose that meets the need with a usual number of coils, or else the thickest."""
    for bore_mm in [asked.hose_bore_mm] if asked.hose_bore_mm else HOSE_BORES_MM:
        coil = _smallest_coil(asked, bore_mm / 1000)
        coils = math.ceil(asked.need_lpd / coil.flow_lpd(asked.current_ms))
        if coils <= (asked.coils or USUAL_COILS):
            break
    return coil, asked.coils or min(coils, MOST_COILS)


def _smallest_coil(asked: Question, bore_m: float) -> Coil:
    """From the reference wheel up, the first on which the turns lie side by side."""
    if asked.outer_diameter_m:
        return Coil(bore_m, asked.outer_diameter_m, asked.lift_m)
    sizes_cm = range(round(100 * REFERENCE.outer_diameter_m), LARGEST_WHEEL_CM + 1, 2)
    coils = [Coil(bore_m, size_cm / 100, asked.lift_m) for size_cm in sizes_cm]
    return next((coil for coil in coils if coil.lies_flat), coils[0])


def _describe_pump(answer: Answer, coil: Coil, coils: int) -> None:
    length_m = coil.turns * math.pi * (coil.outer_m + coil.inner_m) / 2
    inches = f"{rounded(coil.bore_m / 0.0254)} in"
    answer.section("Pump")
    answer.add("hose_bore_mm", "hose bore", 1000 * coil.bore_m, "mm", inches)
    answer.add("coils", "coils", coils)
    answer.add("outer_diameter_m", "outer turn", coil.outer_m, "m", "diameter")
    answer.add("inner_diameter_m", "inner turn", coil.inner_m, "m", "diameter")
    answer.add("turns", "turns in a coil", coil.turns, more="with a margin of 20 %")
    answer.add("hose_per_coil_m", "hose in a coil", length_m, "m")
    answer.add("hose_length_m", "hose in all", coils * length_m, "m", "without the delivery hose")


def _describe_wheel(answer: Answer, asked: Question, coil: Coil, coils: int) -> None:
    rpm = coil.rpm(asked.current_ms)
    radius_m, height_m = coil.blade_radius_m, coil.blade_height_m
    torque_nm = spiral.torque_nm(asked.lift_m, coil.bore_m, coil.outer_m)
    power_w = coils * torque_nm * 2 * math.pi * rpm / 60
    area_m2 = power_w / wheel.wheel_power_w(
        1, asked.current_ms, wheel.blade_speed_ms(radius_m, rpm)
    )
    width_m = area_m2 / height_m
    answer.section("Wheel")
    answer.add("rpm", "speed", rpm, "rpm")
    answer.add("torque_per_coil_nm", "torque for a coil", torque_nm, "N·m")
    answer.add("torque_nm", "torque in all", coils * torque_nm, "N·m")
    answer.add("wheel_power_w", "power", power_w, "W")
    answer.add("blade_area_m2", "area of a blade", area_m2, "m²", "at least")
    answer.add("blade_height_m", "blade height", height_m, "m")
    answer.add("blade_width_m", "blade width", width_m, "m", "at least")
    if width_m > 2 * coil.outer_m:
        answer.warnings.append(
            f"Blades {rounded(width_m)} m wide are hard to build on this wheel: share the coils "
            "among several wheels, or find faster water."
        )


def _describe_flow(answer: Answer, asked: Question, coil: Coil, coils: int) -> None:
    flow_lpd = coils * coil.flow_lpd(asked.current_ms)
    rule_lph = spiral.design_flow_lph(coil.bore_m, coil.outer_m, coils, coil.rpm(asked.current_ms))
    answer.section("Water")
    answer.add("flow_lpd", "expected flow", flow_lpd, "L/day", f"{rounded(flow_lpd / 24)} L/h")
    answer.add("design_flow_lpd", "by the half-turn rule", 24 * rule_lph, "L/day")
    answer.add("joint_head_m", "head at the joint", spiral.joint_head_m(asked.lift_m), "m")
    answer.notes.append(
        "The flow is an estimate until a bucket test: on a wheel built another way it has been "
        "out by a factor of two."
    )
    if flow_lpd < asked.need_lpd:
        answer.problems.append(
            f"This pump gives {rounded(flow_lpd)} of the {rounded(asked.need_lpd)} L/day needed: "
            f"it would take {math.ceil(asked.need_lpd / flow_lpd)} like it."
        )


def _warn(answer: Answer, asked: Question, coil: Coil) -> None:
    slowest, fastest = TESTED_CURRENT_MS
    warnings = {
        f"The lift is outside the tested range, up to {TESTED_LIFT_M} m. At {FAILING_LIFT_M} m the "
        "tested pump slowed sharply and its joint leaked, so expect less water than this.": (
            asked.lift_m > TESTED_LIFT_M
        ),
        f"The current is outside the tested range, {slowest} to {fastest} m/s, so the speed and "
        "flow are extrapolated.": not slowest <= asked.current_ms <= fastest,
        f"The hose is outside the tested range: only {1000 * REFERENCE.hose_bore_m:g} mm was "
        "tried.": not math.isclose(coil.bore_m, REFERENCE.hose_bore_m, rel_tol=0.1),
        f"The wheel is outside the tested range: its speed is scaled from one of "
        f"{REFERENCE.outer_diameter_m} m.": not math.isclose(coil.scale, 1, rel_tol=0.1),
        "The turns do not fit in one flat spiral: wind them in layers, or on a cone.": (
            coil.turns > 1 and not coil.lies_flat
        ),
    }
    answer.warnings += [warning for warning, applies in warnings.items() if applies]


def _settings(asked: Question, coil: Coil, coils: int) -> dict[str, float]:
    rpm = coil.rpm(asked.current_ms)
    return {
        **{name: round(value, 5) for name, value in coil.settings.items()},
        "coils": coils,
        "blade_radius_m": round(coil.blade_radius_m, 2),
        "blade_height_m": round(coil.blade_height_m, 2),
        "low_rpm": round(min(REFERENCE.low_rpm / coil.scale, 0.8 * rpm), 1),
        "high_rpm": round(max(REFERENCE.high_rpm / coil.scale, 1.5 * rpm), 1),
        "max_head_m": round(asked.lift_m, 1),
        "target_current_ms": round(asked.current_ms, 3),
    }
