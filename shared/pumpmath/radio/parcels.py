"""A parcel is all that a board has to say at one time, in as few bits as is simple.

It holds a summary, three runs of readings, and then the status's changed keys as JSON. A row is
sent as its differences from the row before it, in exponential-Golomb code, so a value that has
not changed takes one bit. That needs every parcel of a session to arrive, once and in order.
"""

from pumpmath.reading import FIELDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    Row = list[int | None]

# The status's keys that change each time, and the unit in which each is sent.
SUMMARY = ("oldest", "backlog", "uptime_s", "reposition_s", "system_free_bytes", "free_bytes")
SUMMARY_UNITS = (1, 1, 1, 1, 1024, 1024)
RUNS = ("shown", "fresh", "old")  # of rows in the order of FIELDS, as counts of their last decimal
_RISING = ("seq", "time", "total_l", "oldest", "uptime_s")  # expected to rise as they last did
_LONGEST_NUMBER_BITS = 64


class Series:
    """Turns rows into small numbers and back. Each side keeps one, and they `advance` in step."""

    def __init__(self, names: tuple[str, ...] = FIELDS) -> None:
        self._rising = [place for place, name in enumerate(names) if name in _RISING]
        self._last: dict[int, int] = {}
        self._steps: dict[int, int] = {}
        self._present = 0  # a bit for each value that the last row had

    def numbers(self, row: "Row") -> list[int]:
        present = _present(row)
        numbers = [0 if present == self._present else present + 1]
        for place, value in enumerate(row):
            if value is not None:
                error = value - self._expected(place)
                numbers.append(2 * error if error >= 0 else -2 * error - 1)
        return numbers

    def advance(self, row: "Row") -> None:
        self._present = _present(row)
        for place, value in enumerate(row):
            if value is not None:
                if place in self._rising:
                    self._steps[place] = value - self._last.get(place, value)
                self._last[place] = value

    def read(self, numbers: "Iterator[int]") -> "Row":
        """The next row. It stops at its last value, and may have more than this version knows."""
        present = next(numbers) - 1
        if present < 0:
            present = self._present
        row: Row = []
        while present >> len(row):
            value = None
            if present >> len(row) & 1:
                half, negative = divmod(next(numbers), 2)
                value = self._expected(len(row)) + (-half - 1 if negative else half)
            row.append(value)
        self.advance(row)
        return row

    def _expected(self, place: int) -> int:
        return self._last.get(place, 0) + self._steps.get(place, 0)


def _present(row: "Row") -> int:
    return sum(1 << place for place, value in enumerate(row) if value is not None)


def _width(number: int) -> int:
    width = 1
    while number + 1 >> width:
        width += 1
    return width


class Writer:
    """Each row of a run follows a 1, and a 0 ends the run."""

    def __init__(self) -> None:
        self.data = bytearray()
        self._bits = 0

    def add(self, series: Series, row: "Row", most_bytes: int | None = None) -> bool:
        """Returns False, having done nothing, if the row would leave no room to end the runs."""
        numbers = series.numbers(row)
        bits = self._bits + 1 + sum(2 * _width(number) - 1 for number in numbers)
        if most_bytes is not None and bits + len(RUNS) > 8 * most_bytes:
            return False
        series.advance(row)
        self._put(1, 1)
        for number in numbers:
            self._put(number + 1, 2 * _width(number) - 1)
        return True

    def end_run(self) -> None:
        self._put(0, 1)

    def _put(self, value: int, bits: int) -> None:
        for place in range(bits - 1, -1, -1):
            if not self._bits & 7:
                self.data.append(0)
            self.data[-1] |= (value >> place & 1) << (7 - (self._bits & 7))
            self._bits += 1


class Reader:
    """Raises ValueError for a parcel that a Writer did not make."""

    def __init__(self, parcel: bytes) -> None:
        self._parcel = parcel
        self._bits = 0

    def run(self, series: Series) -> "list[Row]":
        rows = []
        while self._bit():
            rows.append(series.read(self._numbers()))
        return rows

    def rest(self) -> bytes:
        return self._parcel[(self._bits + 7) // 8 :]

    def _numbers(self) -> "Iterator[int]":
        while True:
            zeros, value = 0, 1
            while not self._bit():
                zeros += 1
            if zeros > _LONGEST_NUMBER_BITS:
                raise ValueError("a number is too long")
            for _ in range(zeros):
                value = value << 1 | self._bit()
            yield value - 1

    def _bit(self) -> int:
        byte, place = divmod(self._bits, 8)
        if byte >= len(self._parcel):
            raise ValueError("it ends too soon")
        self._bits += 1
        return self._parcel[byte] >> (7 - place) & 1
