"""How long a LoRa packet lasts, and how much of the last hour a transmitter has used."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

HOURLY_MS = 36_000  # 1 %: the law in Europe's 868 MHz band, and kept everywhere
LONGEST_PACKET_BYTES = 200  # an E220 splits anything longer
_MINUTE_MS = 60_000
_MINUTES = 61  # any hour lies within this many
_SAVED_STEP_MS = 3000  # coarse, so that steady traffic writes nothing


def airtime_ms(size: int, spreading_factor: int) -> int:
    """Semtech's formula, rounded up: 125 kHz, coding rate 4/5, 8 symbols of preamble, header, CRC.

    >>> airtime_ms(32, 7), airtime_ms(32, 9), airtime_ms(32, 12)
    (72, 247, 1811)
    """
    bits = 8 * size - 4 * spreading_factor + 44
    bits_a_block = 4 * (spreading_factor - 2 * (spreading_factor >= 11))
    symbols = 8 + 5 * max(0, -(-bits // bits_a_block))
    quarter_symbols = 4 * symbols + 49
    return -(-(quarter_symbols << spreading_factor) // 500)


def longest_packet(dwell_ms: int | None, spreading_factor: int) -> int:
    """The most bytes that may be sent at once, where a packet may last only `dwell_ms`.

    >>> longest_packet(400, 9), longest_packet(None, 9)
    (66, 200)
    """
    size = LONGEST_PACKET_BYTES
    while size and dwell_ms and airtime_ms(size, spreading_factor) > dwell_ms:
        size -= 1
    return size


class Allowance:
    """A transmitter's use of the air, minute by minute. Times are from a clock that never jumps.

    `save` is given the hour's total when that has moved. Hand it back as `spent_ms` at the next
    start, so that restarting is no way round the limit. It is taken to have been spent evenly.
    """

    def __init__(self, now_ms: int, spent_ms: int, save: "Callable[[int], None]") -> None:
        self._minute = now_ms // _MINUTE_MS
        self._spent_ms = [min(spent_ms, HOURLY_MS) // _MINUTES] * _MINUTES
        self._saved_ms = spent_ms
        self._save = save

    def allows(self, now_ms: int, duration_ms: int, percent: int = 100) -> bool:
        """Whether this much more would leave the hour within a part of the limit."""
        return 100 * (self._total_ms(now_ms) + duration_ms) <= percent * HOURLY_MS

    def spend(self, now_ms: int, duration_ms: int) -> None:
        total_ms = self._total_ms(now_ms) + duration_ms
        self._spent_ms[self._minute % _MINUTES] += duration_ms
        if not total_ms <= self._saved_ms <= total_ms + 2 * _SAVED_STEP_MS:
            self._saved_ms = total_ms + _SAVED_STEP_MS
            self._save(self._saved_ms)

    def _total_ms(self, now_ms: int) -> int:
        minute = now_ms // _MINUTE_MS
        for passed in range(max(self._minute, minute - _MINUTES), minute):
            self._spent_ms[(passed + 1) % _MINUTES] = 0
        self._minute = max(self._minute, minute)
        return sum(self._spent_ms)
