"""Score whole years on river records, for `bench.alarms` and `bench.forecast`."""

import functools
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from spiralwatch.analysis.export import csv_lines
from spiralwatch.errors import UserError
from spiralwatch.simulate.seasons import read_gauge
from tests.alarms.years import FAULTS, SENSORS, Year, years_of

Rows = Mapping[str, Callable[[Counter], str]]


def share(part: object, whole: object) -> Callable[[Counter], str]:
    return lambda n: (
        f"{n[part]} of {n[whole]}" + (f", {n[part] / n[whole]:.0%}" if n[whole] else "")
    )


FORECAST: Rows = {
    "stalls warned of 1 to 7 days ahead": share("warned", "stalls"),
    "warnings followed by a stall in 7 days": share("followed", "warnings"),
}
ALARMS: Rows = {
    "false alarms": lambda n: f"{n['false']} in {n['years']} years",
    "obstructions while the owner held the wheel": lambda n: str(n["held"]),
    **{f"{title} named in time": share((title, "found"), title) for title in FAULTS},
    **FORECAST,
    "moves listed": share("recognised", "moves"),
    "moves listed that were not made": lambda n: str(n["imagined"]),
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def years_in(file: Path, seed: int) -> list[Year]:
    try:
        years = years_of(read_gauge(file), seed)
    except UserError as error:
        raise SystemExit(str(error)) from None
    if not years:
        raise SystemExit(f"{file} covers less than a year.")
    return years


def score(file: Path, seed: int, rows: Rows) -> None:
    scores = functools.partial(Year.scores, with_faults=rows is ALARMS)
    with ProcessPoolExecutor() as pool:
        years = list(pool.map(scores, years_in(file, seed)))
    totals = [sum((year[sensors] for year in years), Counter()) for sensors in SENSORS]
    row(file.name, *SENSORS)
    row(*["---"] * (1 + len(SENSORS)))
    for title, cell in rows.items():
        row(title, *map(cell, totals))


def save(file: Path, seed: int, folder: Path) -> None:
    """Write the first sound year's readings, and a site file, for `spiralwatch replay`."""
    pump, readings, _ = years_in(file, seed)[0].run()
    folder.mkdir(parents=True, exist_ok=True)
    settings = f"lift_m = {pump.lift_m}\ninterval_s = {pump.board.interval_s}\n"
    (folder / f"{file.stem}.toml").write_text(f"[pumps.{pump.id}]\n{settings}", "utf-8")
    with (folder / f"{file.stem}.year.csv").open("w", encoding="utf-8") as out:
        out.writelines(csv_lines(readings))
