"""`esp32`, as far as the firmware uses it."""

from .core import core

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .machine import Pin

HEAP_DATA = 4
WAKEUP_ALL_LOW, WAKEUP_ANY_HIGH = False, True
_SYSTEM_BYTES, _WIFI_BYTES = 110_000, 45_000  # estimates
wake_pins: list[tuple[int, int]] = []  # and the level, which is one for all of them


def wake_on_gpio(pins: "list[Pin]", level: bool) -> None:
    """It only takes note. The pins are armed when the chip next sleeps."""
    wake_pins[:] = [(pin.number, int(level)) for pin in pins]


def idf_heap_info(capabilities: int) -> list[tuple[int, int, int, int]]:
    free = _SYSTEM_BYTES - _WIFI_BYTES * ("radio_on_ms" in core.lit)
    return [(_SYSTEM_BYTES, free, free, _SYSTEM_BYTES - _WIFI_BYTES)]
