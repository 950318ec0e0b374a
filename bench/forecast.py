"""Back-test `reposition_soon` on a real river, beside the rule "warn within 5 % of the limit".

The file is a CSV of daily discharge in date order: a header, then date and discharge. The current
is taken to go as discharge^0.34. The limit is put in turn where the river is under it on 10, 20,
30 and 40 % of days, and the counts are summed.
"""

import argparse
import csv
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from spiralwatch.alarms.kinds.spiral.forecast import DAYS_KEPT, RECOVERED, days_to_limit

EXPONENT = 0.34
CLEARS = 1.06  # 3.8 rpm over 3.5, as a current
Rule = Callable[[Sequence[float], float], bool]
RULES: dict[str, Rule] = {
    "trend (shipped)": lambda daily, limit: days_to_limit(daily, limit) is not None,
    "within 5 %": lambda daily, limit: daily[-1] < 1.05 * limit,
}


def back_test(currents: Sequence[float], limit: float, warns: Rule) -> Counter[str]:
    """A warning is false if it ends with no crossing. Every rule's warning ends the same way."""
    counts: Counter[str] = Counter()
    low, warned_on = currents[DAYS_KEPT - 1] < limit, None
    for day in range(DAYS_KEPT, len(currents)):
        current = currents[day]
        if low:
            low = current < CLEARS * limit
        elif current < limit:
            counts["crossings"] += 1
            counts["warned"] += warned_on is not None
            counts["early"] += warned_on is not None and day - warned_on > 7
            low, warned_on = True, None
        elif warns(currents[day + 1 - DAYS_KEPT : day + 1], limit):
            warned_on = warned_on or day
        elif warned_on and current > RECOVERED * limit and current >= currents[day - 1]:
            counts["false"] += 1
            warned_on = None
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    with parser.parse_args().file.open(newline="") as file:
        currents = [float(row[1]) ** EXPONENT for row in list(csv.reader(file))[1:] if row[1]]
    limits = statistics.quantiles(currents, n=10)[:4]
    print("| rule | crossings | warned a day ahead | of those, over a week ahead | false |")
    print("| --- " * 5 + "|")
    for name, rule in RULES.items():
        counts = sum((back_test(currents, limit, rule) for limit in limits), Counter[str]())
        cells = (str(counts[key]) for key in ("crossings", "warned", "early", "false"))
        print("|", " | ".join([name, *cells]), "|")


if __name__ == "__main__":
    main()
