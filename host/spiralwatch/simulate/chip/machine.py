"""`machine` as on an ESP32, as far as the firmware uses it."""

import random

from .core import NEVER, core
from .wire import STEP_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

PWRON_RESET, HARD_RESET, WDT_RESET = 1, 2, 3
_ENODEV, _ETIMEDOUT = 19, 116
_ADC_BLOCK_1 = {"esp32": range(32, 40), "esp32s3": range(1, 11), "esp32c3": range(5)}
_ADC_FLOOR_UV, _ADC_CEILING_UV = 142_000, 2_500_000
_levels = core.levels


def reset() -> None:
    core.restart("reset")


def reset_cause() -> int:
    causes = {"power_on": PWRON_RESET, "reset": HARD_RESET, "watchdog": WDT_RESET}
    return causes[core.surroundings["cause"]]


def _microvolts(name: str) -> int:
    samples = core.microvolts.get(name, (0,))
    return samples[(core.now_ms - core.step_ms) * len(samples) // STEP_MS]


class Pin:
    IN, OUT, PULL_UP = 1, 3, 2
    IRQ_RISING, IRQ_FALLING = 1, 2

    def __init__(self, number: int, mode: int = IN, pull: int | None = None) -> None:
        self.number = number
        self._floats = pull != Pin.PULL_UP or (core.surroundings["chip"] == "esp32" and number > 33)

    def value(self, level: int | None = None) -> int | None:
        if level is None:
            return (
                _levels[self.number] & random.getrandbits(1)
                if self._floats
                else _levels[self.number]
            )
        core.count("led_flashes", bool(level) and "led_on_ms" not in core.lit)
        core.time_while("led_on_ms", bool(level))
        return None

    def irq(self, handler: "Callable[[Pin], None] | None", trigger: int = 3) -> None:
        assert trigger == Pin.IRQ_RISING | Pin.IRQ_FALLING, "only both edges are simulated"
        core.irqs[self.number] = (handler, self) if handler else None


class Timer:
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, number: int) -> None:
        self._number = number

    def init(self, *, mode: int, period: int, callback: "Callable[[Timer], None]") -> None:
        assert self._number == (mode == Timer.ONE_SHOT), "timer 0 repeats, and timer 1 runs once"
        if mode == Timer.ONE_SHOT:
            core.one_shot = (core.now_ms + period, callback, self)
            return
        core.timer = (callback, self)
        core.timer_period_ms = period
        core.timer_due_ms = core.now_ms + period

    def deinit(self) -> None:
        core.timer_due_ms = NEVER


class WDT:
    def __init__(self, *, timeout: int) -> None:
        self._timeout_ms = timeout
        self.feed()

    def feed(self) -> None:
        core.watchdog_due_ms = core.now_ms + self._timeout_ms


class RTC:
    def datetime(self, date: tuple[int, ...]) -> None:
        year, month, day, _, hour, minute, second, _ = date
        year, month = (year, month - 3) if month > 2 else (year - 1, month + 9)  # from March
        days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + day
        unix_s = (days - 719_469) * 86_400 + 3600 * hour + 60 * minute + second
        core.rtc_ms = 1000 * unix_s - core.now_ms


class ADC:
    """Noisy, blind near both rails, and on block 2 of no use while Wi-Fi is on."""

    ATTN_11DB = 3

    def __init__(self, pin: Pin, *, atten: int) -> None:
        self._name = str(pin.number)
        self._block_2 = pin.number not in _ADC_BLOCK_1[core.surroundings["chip"]]
        self._read_ms = self._signal_uv = 0

    def read_uv(self) -> int:
        if self._read_ms != core.now_ms:
            if self._block_2 and "radio_on_ms" in core.lit:
                raise OSError(_ETIMEDOUT)
            self._read_ms = core.now_ms
            self._signal_uv = max(_ADC_FLOOR_UV, min(_microvolts(self._name), _ADC_CEILING_UV))
        return self._signal_uv + random.getrandbits(13) - 4096


class I2C:
    """A bus with an ADS1115 on it, if the pump has one. That starts powered down."""

    def __init__(self, number: int, *, sda: Pin, scl: Pin, freq: int) -> None:
        self._config = b"\x85\x83"

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._answer(address)
        if register == 1:
            self._config = data

    def readfrom_mem(self, address: int, register: int, size: int) -> bytes:
        self._answer(address)
        if register == 1:
            return self._config
        settings = self._config[0]
        if settings & 0x71 != 0x40:  # anything but A0 against ground, continuously
            return b"\0\0"
        full_scale_mv = (6144, 4096, 2048, 1024, 512, 256, 256, 256)[settings >> 1 & 7]
        count = min(_microvolts("ads1115"), 3_300_000) * 32_768 // (1000 * full_scale_mv)
        return min(count, 32_767).to_bytes(2, "big")

    def _answer(self, address: int) -> None:
        if address != core.surroundings["ads1115_address"] or "ads1115" not in core.microvolts:
            raise OSError(_ENODEV)
