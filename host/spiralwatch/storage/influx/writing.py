"""Write points to InfluxDB, and find those that it will never take, in few requests."""

import re

from spiralwatch.storage.influx.api import InfluxApi, PointsRefused
from spiralwatch.storage.influx.lines import Point, point_of

# InfluxDB 1 and 2 keep the good points of a write, and count the others in one of these ways.
_DROPPED = re.compile(r"dropped[= ](\d+)")
_TOO_OLD = re.compile(r"beyond retention|outside.{0,20}retention")


def is_about_age(why: str) -> bool:
    """Whether a refusal is of points older than the database keeps."""
    return _TOO_OLD.search(why) is not None


def write_or_blame(api: InfluxApi, lines: str) -> list[tuple[Point, str]]:
    """Write all that InfluxDB will take. Returns each point that it refuses, and why.

    A refused write is halved until the answer shows which points are to blame.
    """
    try:
        api.write(lines)
    except PointsRefused as refusal:
        why = str(refusal)
    else:
        return []
    each_line = lines.split("\n")
    counted = _DROPPED.search(why)
    dropped = int(counted[1]) if counted else 0
    if len(each_line) in (1, dropped):
        return [(point_of(line), why) for line in each_line]
    if dropped and is_about_age(why):
        return [(point, why) for point in sorted(map(point_of, each_line))[:dropped]]
    each_line.sort(key=_series)  # a pump's points tend to share a fault, so keep them together
    half = len(each_line) // 2
    first, second = "\n".join(each_line[:half]), "\n".join(each_line[half:])
    return write_or_blame(api, first) + write_or_blame(api, second)


def _series(line: str) -> str:
    return line.partition(" ")[0]
