"""Time `spiralwatch replay` on one year and on ten years of simulated minute readings."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from spiralwatch.analysis.export import csv_lines
from spiralwatch.config import reference_pump
from spiralwatch.simulate import minutes

START = 1_780_272_000
YEAR_S = 365 * 86_400


def write_years(path: Path, years: int) -> None:
    """Only what the sensors give, so that replay must work out the flow and the intervals."""
    conditions = minutes.Conditions(seasonal=0.05, mishaps_a_day=2)
    readings = minutes.readings(reference_pump(), START, START + years * YEAR_S, conditions)
    with open(path, "w") as file:
        for line in csv_lines(readings):
            file.write(",".join(line.split(",")[1:7]) + "\n")


def measure(path: Path) -> tuple[int, float, float, float]:
    """Readings, seconds by the clock, seconds of CPU, and peak MB of the whole command."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "spiralwatch", "replay", str(path), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, _, usage = os.wait4(process.pid, 0)
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    cpu_s = usage.ru_utime + usage.ru_stime
    return json.loads(printed)["readings"], time.perf_counter() - began, cpu_s, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("years", nargs="*", type=int, default=[1, 10])
    print("| years | readings | seconds | CPU seconds | peak MB |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for years in parser.parse_args().years:
            write_years(path := Path(folder) / "readings.csv", years)
            readings, wall_s, cpu_s, peak_mb = measure(path)
            print(f"| {years} | {readings:,} | {wall_s:.1f} | {cpu_s:.1f} | {peak_mb:.0f} |")


if __name__ == "__main__":
    main()
