"""Size the pipes for a centrifugal pump, and choose among pumps."""

import dataclasses
from dataclasses import dataclass
from pathlib import Path

from pumpmath import centrifugal, pipes, water
from spiralwatch.errors import UserError
from spiralwatch.sizing import monitoring, pipework, ranking
from spiralwatch.sizing.answer import Answer, rounded
from spiralwatch.sizing.catalogue import Candidate, read_catalogue
from spiralwatch.sizing.pipework import Fittings, Pipe, fittings_field, material_field
from spiralwatch.sizing.question import REQUIRED, number, words
from spiralwatch.sizing.system import System

EXAMPLE = """--flow 12,63 m3/h --suction-level -2,63 --lift 1,51 \\
    --suction-length 5,63 --suction-fittings inlet, check-valve, 2 elbows --delivery-length 3,61"""

FLOWS_M3H = (0.05, 5000)
CURVE_AT = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5)  # of the duty
FASTEST_MS = 2.5
_RANKED = {
    "rank": "",
    "pump": "pump",
    "flow_m3h": "m³/h",
    "head_m": "head, m",
    "efficiency_percent": "efficiency, %",
    "from_best_percent": "from best, %",
    "npsh_margin_m": "NPSH margin, m",
    "motor_needed_kw": "motor, kW",
}


def _path(flag: str, text: str, notes: list[str]) -> Path:
    return Path(text)


@dataclass(frozen=True, kw_only=True)
class Question:
    flow_m3h: float | None = number("--flow", "the duty", "m3/h", *FLOWS_M3H)
    area_m2: float | None = number("--pond-area", "in place of --flow", "m2", 5, 1e7)
    drop_m: float | None = number("--drop", "how far the pond is to be lowered", "m", 0.01, 20)
    time_h: float | None = number("--time", "to lower it in", "h", 0.1, 9000)
    suction_level_m: float = number(
        "--suction-level", "lowest water level, negative under the pump", "m", -100, 100, REQUIRED
    )
    delivery_level_m: float | None = number("--delivery-level", "outlet, likewise", "m", -100, 500)
    lift_m: float | None = number("--lift", "in place of --delivery-level", "m", 0, 500)
    suction_length_m: float = number("--suction-length", "of pipe", "m", 0.1, 500, REQUIRED)
    delivery_length_m: float = number("--delivery-length", "of pipe", "m", 0.1, 20_000, REQUIRED)
    suction_fittings: Fittings = fittings_field(  # noqa: RUF009
        "--suction-fittings", f"lengths, K=N, or counts of {', '.join(pipework.FITTINGS)}"
    )
    delivery_fittings: Fittings = fittings_field("--delivery-fittings", "likewise")  # noqa: RUF009
    bore_mm: float | None = number("--bore", "of the pipes (default: chosen)", "mm", 6, 2000)
    suction_bore_mm: float | None = number("--suction-bore", "if it differs", "mm", 6, 2000)
    material: str = material_field("--material", "pvc")
    friction: float | None = number("--friction-factor", "to fix Darcy's f", "", 0.005, 0.2)
    suction_kpa: float = number("--suction-pressure", "gauge, over the water", "kPa", -90, 900, 0)
    delivery_kpa: float = number("--delivery-pressure", "gauge, at the outlet", "kPa", 0, 5000, 0)
    temperature_c: float = number("--temperature", "of the water", "°C", 0, 100, 25)
    altitude_m: float = number("--altitude", "of the site", "m", -500, 6000, 0)
    pumps: Path | None = words("--pumps", "a CSV of curves or of duty data", "FILE", _path)  # noqa: RUF009
    plot: Path | None = words("--plot", "draw the curves: .png, .svg or .pdf", "FILE", _path)  # noqa: RUF009


def size(asked: Question) -> Answer:
    system = _system(asked)
    answer = Answer("centrifugal", f"Centrifugal pump for {rounded(system.duty_m3h)} m³/h")
    _describe_pipes(answer, asked, system)
    _describe_duty(answer, system)
    _warn(answer, asked, system)
    ranked = ranking.rank(read_catalogue(asked.pumps, answer.notes), system) if asked.pumps else []
    if ranked:
        _describe_pumps(answer, system, ranked)
    if asked.plot:
        from spiralwatch.sizing import plot  # needs the `plot` extra

        plot.draw(asked.plot, system, ranked)
        answer.notes.append(f"The curves are drawn in {asked.plot}.")
    return answer


def _duty_m3h(asked: Question) -> float:
    pond = (asked.area_m2, asked.drop_m, asked.time_h)
    if asked.flow_m3h and not any(pond):
        return asked.flow_m3h
    if asked.flow_m3h or not (asked.area_m2 and asked.drop_m and asked.time_h):
        raise UserError("Give either --flow, or all of --pond-area, --drop and --time.")
    duty_m3h = centrifugal.pond_flow_m3h(asked.area_m2, asked.drop_m, asked.time_h)
    if not FLOWS_M3H[0] <= duty_m3h <= FLOWS_M3H[1]:
        raise UserError(
            f"That pond takes {rounded(duty_m3h)} m³/h, and the flow must be from {FLOWS_M3H[0]} "
            f"to {FLOWS_M3H[1]:,} m³/h; change --time."
        )
    return duty_m3h


def _delivery_level_m(asked: Question) -> float:
    if asked.lift_m is None and asked.delivery_level_m is not None:
        return asked.delivery_level_m
    if asked.lift_m is not None and asked.delivery_level_m is None:
        return asked.suction_level_m + asked.lift_m
    raise UserError("Give either --delivery-level or --lift.")


def _system(asked: Question) -> System:
    duty_m3h = _duty_m3h(asked)
    wanted_mm = 1000 * pipes.bore_m(duty_m3h / 3600)
    larger = (bore_mm for bore_mm in pipework.PVC_BORES_MM if bore_mm >= wanted_mm)
    bore_mm = asked.bore_mm or next(larger, wanted_mm)
    density = water.density_kgm3(asked.temperature_c)

    def pipe(bore_mm: float, length_m: float, fittings: Fittings) -> Pipe:
        rough_m = pipework.ROUGHNESS_M[asked.material]
        return Pipe(
            bore_mm / 1000, length_m, rough_m, asked.temperature_c, fittings, asked.friction
        )

    return System(
        duty_m3h,
        pipe(asked.suction_bore_mm or bore_mm, asked.suction_length_m, asked.suction_fittings),
        pipe(bore_mm, asked.delivery_length_m, asked.delivery_fittings),
        asked.suction_level_m,
        _delivery_level_m(asked),
        water.head_m(1000 * asked.suction_kpa, density),
        water.head_m(1000 * asked.delivery_kpa, density),
        asked.temperature_c,
        asked.altitude_m,
    )


def _describe_pipes(answer: Answer, asked: Question, system: System) -> None:
    flow_m3s, celsius = system.duty_m3h / 3600, system.temperature_c
    answer.section(f"Water at {rounded(celsius)} °C and {rounded(system.altitude_m)} m of altitude")
    answer.add("density_kgm3", "density", water.density_kgm3(celsius), "kg/m³")
    answer.add("viscosity_pas", "viscosity", water.viscosity_pas(celsius), "Pa·s")
    answer.add("vapour_pressure_pa", "vapour pressure", water.vapour_pressure_pa(celsius), "Pa")
    answer.add("air_pressure_pa", "air pressure", water.air_pressure_pa(system.altitude_m), "Pa")
    answer.section("Bore")
    wanted = f"for {pipes.DESIGN_VELOCITY_MS} m/s"
    answer.add("bore_wanted_mm", wanted, 1000 * pipes.bore_m(flow_m3s), "mm")
    chosen = "given" if asked.bore_mm else "chosen"
    answer.add("bore_mm", chosen, 1000 * system.delivery.bore_m, "mm", "inside")
    for name, pipe in (("suction", system.suction), ("delivery", system.delivery)):
        answer.section(f"{name.capitalize()} pipe, {rounded(1000 * pipe.bore_m)} mm")
        answer.add(f"{name}_equivalent_m", "fittings, as pipe", pipe.equivalent_m, "m")
        answer.add(f"{name}_velocity_ms", "velocity", pipe.velocity_ms(flow_m3s), "m/s")
        answer.add(f"{name}_reynolds", "Reynolds number", pipe.reynolds(flow_m3s))
        answer.add(f"{name}_friction_factor", "friction factor", pipe.friction(flow_m3s))
        answer.add(f"{name}_loss_m", "loss", pipe.loss_m(flow_m3s), "m")


def _describe_duty(answer: Answer, system: System) -> None:
    duty_m3h = system.duty_m3h
    head_m, npsh_m = system.head_m(duty_m3h), system.npsh_available_m(duty_m3h)
    most_m = npsh_m - centrifugal.NPSH_MARGIN_M
    answer.section("What the pump must do")
    answer.add("flow_m3h", "flow", duty_m3h, "m³/h")
    answer.add("head_m", "head", head_m, "m")
    answer.add(
        "useful_power_kw", "useful power", system.useful_power_w(duty_m3h, head_m) / 1e3, "kW"
    )
    answer.add("npsh_available_m", "NPSH available", npsh_m, "m")
    answer.add("npsh_required_most_m", "NPSH required, at most", most_m, "m")
    answer.section("System curve")
    answer.table(
        "system_curve",
        {"flow_m3h": "m³/h", "head_m": "head, m", "npsh_available_m": "NPSH available, m"},
        [
            {
                "flow_m3h": q,
                "head_m": system.head_m(q),
                "npsh_available_m": system.npsh_available_m(q),
            }
            for q in (part * duty_m3h for part in CURVE_AT)
        ],
    )
    if head_m <= 0:
        answer.problems.append("The water would run at this flow by itself, with no pump.")
    if most_m <= 0:
        answer.problems.append(
            f"Any pump would cavitate: set it over {rounded(-most_m)} m lower, plus its own NPSHr, "
            "or lose less in the suction pipe."
        )


def _warn(answer: Answer, asked: Question, system: System) -> None:
    for name, pipe in (("suction", system.suction), ("delivery", system.delivery)):
        if pipe.velocity_ms(system.duty_m3h / 3600) > FASTEST_MS:
            answer.warnings.append(f"The {name} pipe runs at over {FASTEST_MS} m/s: widen it.")
        if pipes.LAMINAR_BELOW < pipe.reynolds(system.duty_m3h / 3600) < pipes.TURBULENT_ABOVE:
            answer.warnings.append(
                f"Flow in the {name} pipe is neither laminar nor turbulent, so its loss is unsure."
            )
        if not any(pipe.fittings):
            answer.warnings.append(f"No fittings were counted in --{name}-fittings.")
    if system.suction.length_m < -system.suction_level_m:
        answer.warnings.append("The suction pipe is too short to reach the water.")
    if system.delivery.length_m < system.delivery_level_m:
        answer.warnings.append("The delivery pipe is too short to reach the outlet.")
    if system.suction_level_m > 0:
        answer.notes.append(
            "The pump was taken to be under the water's level, as --suction-level is positive."
        )
    if not asked.bore_mm:
        answer.notes.append("Bores differ among makers: give that of the pipe on sale as --bore.")


def _describe_pumps(
    answer: Answer, system: System, ranked: list[tuple[Candidate, ranking.Fit]]
) -> None:
    rows = [{"rank": n, **dataclasses.asdict(fit)} for n, (_, fit) in enumerate(ranked, 1)]
    answer.section("Pumps, best first")
    answer.table("pumps", _RANKED, rows)
    for _, fit in ranked:
        if fit.faults or fit.cautions:
            verdict = " will not do" if fit.faults else ""
            answer.remark(f"{fit.pump}{verdict}: {'; '.join(fit.faults or fit.cautions)}.")
    candidate, best = ranked[0]
    if best.faults or answer.problems:
        answer.figures["chosen"] = None
        answer.problems += ["None of these pumps will do; the list says why."] * bool(best.faults)
        return
    answer.section("Choice")
    answer.add("chosen", "pump", best.pump)
    monitoring.offer_centrifugal(answer, system, candidate, best)
    if not candidate.has_curve:
        answer.notes.append(
            f"{best.pump} has no curve, so its row is taken as its operating point."
        )
