"""Size a hydraulic ram, its pipes and its tank, or rate one from measured flows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pumpmath import pipes, ram
from spiralwatch.errors import UserError
from spiralwatch.sizing import demand, monitoring
from spiralwatch.sizing.answer import Answer, rounded
from spiralwatch.sizing.pipework import material_field
from spiralwatch.sizing.question import REQUIRED, number, words
from spiralwatch.sizing.ram_plant import LPM_IN_M3S, SMALLEST_DRIVE_LPM, Plant, Site, design, meets

EXAMPLE = "--fall 3 m --lift 15 m --source-flow 40 L/min --people 40"

DAY_MINUTES = 1440
MOST_DRIVE_LOSS = 0.1  # of the fall


@dataclass(frozen=True, kw_only=True)
class Question:
    fall_m: float = number("--fall", "from the source down to the ram", "m", 0.1, 50, REQUIRED)
    lift_m: float = number("--lift", "from the ram up to the outlet", "m", 0.5, 300, REQUIRED)
    source_lpm: float | None = number("--source-flow", "in the dry season", "L/min", 0.1, 1e6)
    need_lpd: float | None = number("--need", "water needed", "L/day", 20, 1e6)
    people: int | None = number("--people", "in place of --need", "", 1, 10_000, whole=True)
    each_lpd: float = number("--per-person", "water for each", "L/day", 5, 500, 45)
    peak_factor: float = number("--peak-factor", "for the people's busiest day", "", 1, 5, 1.15)
    gardens_percent: float = number("--gardens", "added to the need for gardens", "%", 0, 900, 0)
    profile: Sequence[float] | None = words(
        "--profile", "demand by hour: 24 numbers, or a CSV", "HOURS", demand.read_profile
    )
    drive_length_m: float | None = number("--drive-length", "(default: 7.5 falls)", "m", 1, 500)
    drive_bore_mm: float | None = number("--drive-bore", "(default: the ram's)", "mm", 10, 500)
    drive_material: str = material_field("--drive-material", "steel")
    delivery_length_m: float | None = number(
        "--delivery-length", "(default: the lift)", "m", 1, 20_000
    )
    delivery_bore_mm: float | None = number("--delivery-bore", "(default: chosen)", "mm", 6, 500)
    delivery_material: str = material_field("--delivery-material", "pvc")
    delivered_lpm: float | None = number("--delivered", "as measured", "L/min", 0.01, 900)
    wasted_lpm: float | None = number("--wasted", "as measured", "L/min", 0.1, 5000)


def size(asked: Question) -> Answer:
    answer = Answer(
        "ram",
        f"Hydraulic ram with {rounded(asked.fall_m)} m of fall, lifting {rounded(asked.lift_m)} m",
    )
    if asked.delivered_lpm or asked.wasted_lpm:
        _rate(answer, asked)
        return answer
    need_lpd = _need_lpd(asked)
    answer.problems += _obstacles(asked)
    if answer.problems:
        return answer
    site = _site(asked)
    plant = design(site, need_lpd and need_lpd / DAY_MINUTES, asked.source_lpm)
    _describe_water(answer, asked, plant, need_lpd)
    if need_lpd and not meets(DAY_MINUTES * plant.delivery_lpm, need_lpd):
        answer.problems.append(_shortfall(site, plant, need_lpd))
    _describe_plant(answer, site, plant)
    _describe_tank(answer, asked, min(need_lpd or math.inf, DAY_MINUTES * plant.delivery_lpm))
    _warn(answer, asked, plant)
    settings = {
        "lift_m": round(site.lift_m, 2),
        "fall_m": round(site.fall_m, 2),
        "drive_flow_lpm": round(plant.drive_lpm / plant.rams, 1),
    }
    monitoring.offer(answer, settings, ram.max_head_m(settings))
    return answer


def _rate(answer: Answer, asked: Question) -> None:
    if not asked.delivered_lpm or not asked.wasted_lpm:
        raise UserError("The efficiencies need both --delivered and --wasted.")
    if asked.need_lpd or asked.people or asked.source_lpm:
        raise UserError("Give either measured flows, or a need and a source to size for.")
    if asked.lift_m <= asked.fall_m:
        raise UserError("--lift must be over --fall, as both are measured from the ram.")
    trial = asked.delivered_lpm, asked.wasted_lpm, asked.fall_m, asked.lift_m
    if ram.daubuisson(*trial) > 1:
        raise UserError("These flows would make the ram over 100 % efficient; check them.")
    answer.section("Efficiency, from the measured flows")
    answer.add("drive_flow_lpm", "drive flow", asked.delivered_lpm + asked.wasted_lpm, "L/min")
    answer.add(
        "daubuisson_percent", "D'Aubuisson", 100 * ram.daubuisson(*trial), "%", "to size with"
    )
    answer.add("rankine_percent", "Rankine", 100 * ram.rankine(*trial), "%")
    answer.add("makers_percent", "makers'", 100 * ram.makers(*trial), "%")
    answer.notes.append("--lift was taken as the head at the ram, with the pipe's losses in it.")


def _need_lpd(asked: Question) -> float | None:
    gardens = asked.gardens_percent / 100
    if asked.people and asked.need_lpd:
        raise UserError("Give either --need or --people, not both.")
    if asked.people:
        return ram.need_lpd(asked.people, asked.each_lpd, asked.peak_factor, gardens)
    if not asked.need_lpd and (gardens or not asked.source_lpm):
        raise UserError("This needs --need or --people, or else --source-flow with no --gardens.")
    return asked.need_lpd and asked.need_lpd * (1 + gardens)


def _obstacles(asked: Question) -> list[str]:
    if asked.lift_m <= asked.fall_m:
        return ["The outlet is no higher than the source, so a plain pipe will do, with no ram."]
    found = []
    if asked.fall_m < ram.FALL_LEAST_M:
        found.append(
            f"A ram needs at least {ram.FALL_LEAST_M} m of fall to close its waste valve: take the "
            "water from further upstream, or see `spiralwatch size spiral`."
        )
    if not ram.table_efficiency(asked.fall_m, asked.lift_m) > 0.01:
        found.append(
            f"The lift is {rounded(asked.lift_m / asked.fall_m)} times the fall, so next to no "
            f"water would arrive: look for {rounded(asked.lift_m / ram.TABLE_RATIOS[1])} m of fall."
        )
    if asked.source_lpm and asked.source_lpm < SMALLEST_DRIVE_LPM:
        found.append(f"The source is too small: the smallest ram takes {SMALLEST_DRIVE_LPM} L/min.")
    return found


def _site(asked: Question) -> Site:
    for flag, length_m, height_m in (
        ("--drive-length", asked.drive_length_m, asked.fall_m),
        ("--delivery-length", asked.delivery_length_m, asked.lift_m),
    ):
        if length_m and length_m < height_m:
            raise UserError(f"{flag} is less than the {rounded(height_m)} m that the pipe climbs.")
    return Site(
        fall_m=asked.fall_m,
        lift_m=asked.lift_m,
        drive_length_m=asked.drive_length_m or sum(ram.drive_length_m(asked.fall_m)) / 2,
        drive_bore_m=asked.drive_bore_mm and asked.drive_bore_mm / 1000,
        drive_material=asked.drive_material,
        delivery_length_m=asked.delivery_length_m or asked.lift_m,
        delivery_bore_m=asked.delivery_bore_mm and asked.delivery_bore_mm / 1000,
        delivery_material=asked.delivery_material,
    )


def _describe_water(answer: Answer, asked: Question, plant: Plant, need_lpd: float | None) -> None:
    delivery_lpd = DAY_MINUTES * plant.delivery_lpm
    answer.section("Water")
    if need_lpd:
        answer.add("need_lpd", "need", need_lpd, "L/day")
    answer.add("delivery_lpd", "delivery", delivery_lpd, "L/day")
    answer.add("delivery_lpm", "", plant.delivery_lpm, "L/min")
    answer.add("drive_flow_lpm", "drive flow", plant.drive_lpm, "L/min", "taken from the source")
    answer.add("waste_lpm", "waste", plant.drive_lpm - plant.delivery_lpm, "L/min")
    answer.add("head_m", "delivery head", plant.head_m, "m", "with losses")
    answer.add("efficiency_percent", "efficiency", 100 * plant.efficiency, "%", "D'Aubuisson's")
    if not need_lpd:
        answer.notes.append("With no --need or --people, this is the most that one ram can give.")
    if not asked.source_lpm:
        answer.notes.append("Check that the source gives the drive flow in the dry season.")


def _shortfall(site: Site, plant: Plant, need_lpd: float) -> str:
    unlimited = design(site, need_lpd / DAY_MINUTES, None)
    remedy = "no source would do without more fall, less lift or a wider delivery pipe"
    if meets(DAY_MINUTES * unlimited.delivery_lpm, need_lpd):
        remedy = f"it takes a source of {rounded(unlimited.drive_lpm)} L/min, or more fall"
    gives_lpd = DAY_MINUTES * plant.delivery_lpm
    return f"The site gives {rounded(gives_lpd)} of the {rounded(need_lpd)} L/day needed: {remedy}."


def _describe_plant(answer: Answer, site: Site, plant: Plant) -> None:
    model, each_lpm = plant.model, plant.drive_lpm / plant.rams
    takes = f"takes {model.least_lpm} to {model.most_lpm} L/min"
    answer.section("Ram")
    answer.add("size", "commercial size", model.size, more=takes)
    answer.add("rams", "rams", plant.rams, more="each with its own drive pipe" * (plant.rams > 1))
    answer.add("inlet_in", "inlet", model.inlet_in, "in")
    answer.add("outlet_in", "outlet", model.outlet_in, "in")
    chamber_l = ram.air_chamber_l(plant.delivery_lpm / plant.rams)
    answer.add(
        "air_chamber_l", "air chamber", chamber_l, "L", f"at {ram.BEST_BEATS} beats a minute"
    )
    held_l = pipes.volume_l(plant.delivery.bore_m, plant.delivery.length_m)
    answer.add("delivery_volume_l", "  or, by the other rule", held_l, "L", "the delivery pipe's")
    for name, pipe, material, flow_lpm in (
        ("drive", plant.drive, site.drive_material, each_lpm),
        ("delivery", plant.delivery, site.delivery_material, plant.delivery_lpm),
    ):
        answer.section(f"{name.capitalize()} pipe")
        answer.add(f"{name}_material", "material", material)
        answer.add(f"{name}_bore_mm", "bore", 1000 * pipe.bore_m, "mm")
        answer.add(f"{name}_length_m", "length", pipe.length_m, "m")
        loss_m = pipe.loss_m(flow_lpm * LPM_IN_M3S)
        answer.add(f"{name}_loss_m", "loss", loss_m, "m", "at the mean flow")


def _describe_tank(answer: Answer, asked: Question, drawn_lpd: float) -> None:
    profile = asked.profile or demand.VILLAGE
    tank_l = ram.tank_l([drawn_lpd * part / sum(profile) for part in profile])
    answer.section("Tank")
    answer.add("tank_l", "volume", tank_l, "L", f"for {rounded(drawn_lpd)} L drawn a day")
    if not asked.profile:
        answer.notes.append(
            "The tank assumes water drawn by day, most at dawn and dusk; --profile takes your own."
        )


def _warn(answer: Answer, asked: Question, plant: Plant) -> None:
    fall_m, model, ratio = asked.fall_m, plant.model, plant.head_m / asked.fall_m
    spans = {
        "The fall is outside the {} to {} m that is allowed; 2 to 5 m is best.": (
            fall_m,
            ram.FALL_ALLOWED_M,
        ),
        f"Size {model.size} is listed for falls of {{}} to {{}} m: ask its maker about this one.": (
            fall_m,
            (model.least_fall_m, model.most_fall_m),
        ),
        f"The head is {rounded(ratio)} times the fall, outside the table's {{}} to {{}}, "
        "so the delivery is a guess.": (round(ratio, 1), ram.TABLE_RATIOS),
        "The drive pipe should be {} to {} m long, straight and rigid.": (
            plant.drive.length_m,
            ram.drive_length_m(fall_m),
        ),
    }
    for warning, (value, (low, high)) in spans.items():
        if not low <= value <= high:
            answer.warnings.append(warning.format(rounded(low), rounded(high)))
    lost = plant.drive.loss_m(plant.drive_lpm / plant.rams * LPM_IN_M3S) / fall_m
    if lost >= 1:
        answer.problems.append("The drive pipe is too narrow to pass the drive flow on this fall.")
    elif lost > MOST_DRIVE_LOSS:
        answer.warnings.append(
            f"The drive pipe loses {lost:.0%} of the fall, so expect less water: widen it."
        )
    if asked.drive_material != "steel":
        answer.warnings.append(
            "A steel drive pipe gave about 4 % more water than PVC on the bench."
        )
    if not asked.delivery_length_m:
        answer.warnings.append(
            "The delivery pipe was taken to be only as long as the lift: give --delivery-length."
        )
