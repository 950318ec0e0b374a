"""Time the commands that read a file, on one year and on ten years of simulated minute readings."""

import argparse
import csv
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from spiralwatch.analysis.export import csv_lines
from spiralwatch.config import reference_pump
from spiralwatch.simulate import minutes

START = 1_420_070_400  # 2015, as import takes nothing from the future
YEAR_S = 365 * 86_400


def write_years(path: Path, years: int) -> None:
    """Only what the sensors give, so that replay must work out the flow and the intervals.
    One year is simulated, and written again for each of the others."""
    conditions = minutes.Conditions(seasonal=0.05, mishaps_a_day=2)
    readings = minutes.readings(reference_pump(), START, START + YEAR_S - 1, conditions)
    with open(path, "w") as file:
        for line in csv_lines(readings):
            file.write(",".join(line.split(",")[1:7]) + "\n")
    repeat_year(path, years)


def repeat_year(path: Path, years: int) -> None:
    with open(path) as first, open(path, "a") as file:
        count = sum(1 for _ in first)
        for year in range(1, years):
            first.seek(0)
            for line in itertools.islice(first, 1, count):
                file.write(f"{int(line[:4]) + year}{line[4:]}")


def write_long_form(path: Path, wide: Path) -> None:
    """As Home Assistant's history is: all of one sensor's rows, and then all of the next one's."""
    with open(path, "w") as file:
        file.write("entity_id,state,last_changed\n")
        for place, name in enumerate(("rpm", "current_ms", "head_m"), 1):
            with open(wide) as lines:
                for cells in itertools.islice(csv.reader(lines), 1, None):
                    state = cells[place] or "unavailable"
                    file.write(f"sensor.pump_{name},{state},{cells[0][:-3]}0{place}Z\n")


def measure(path: Path, words: Sequence[str] = ("replay",)) -> tuple[int, float, float, float]:
    """Readings, seconds by the clock, seconds of CPU, and peak MB of the whole command."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "spiralwatch", *words, str(path), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    cpu_s = usage.ru_utime + usage.ru_stime
    result = json.loads(printed)
    return result.get("readings") or result["added"], time.perf_counter() - began, cpu_s, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("years", nargs="*", type=int, default=[1, 10])
    parser.add_argument("--all", action="store_true", help="also long form, report and import")
    args = parser.parse_args()
    print("| command | years | readings | seconds | CPU seconds | peak MB |\n" + "| --- " * 6 + "|")
    for years in args.years:
        with tempfile.TemporaryDirectory() as folder:
            wide, long, site = (Path(folder, name) for name in ("a.csv", "b.csv", "site.toml"))
            write_years(wide, years)
            runs = {"replay": (wide, ["replay"])}
            if args.all:
                write_long_form(long, wide)
                site.write_text("[pumps.ondas]\n")
                runs["replay, long form"] = long, ["replay"]
                runs["report"] = wide, ["report", "-o", f"{folder}/report.html"]
                runs["import"] = wide, ["import", "--config", str(site)]
            for name, run in runs.items():
                readings, wall_s, cpu_s, peak_mb = measure(*run)
                figures = f"{readings:,} | {wall_s:.1f} | {cpu_s:.1f} | {peak_mb:.0f}"
                print(f"| {name} | {years} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
