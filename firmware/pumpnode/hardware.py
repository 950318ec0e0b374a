"""The one module that touches `machine` and `network`."""

import gc
import time

import machine
import network
from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_REBASE_MS = 3_600_000  # ticks_diff is right for 6.2 days
_ADC_READS = 4  # averaged, against the ADC's noise
_JOIN_RETRIES = 2  # the default is for ever, which would hide a wrong password
_FOUR_WAY_TIMEOUT = 15  # how most access points answer a wrong password


class Hardware:
    def __init__(self) -> None:
        self._base = (time.ticks_ms(), 0)  # ticks, and the uptime then
        self._wlan: network.WLAN | None = None
        self._watched: list[Pin] = []
        self._timer: machine.Timer | None = None

    def uptime_ms(self) -> int:
        """Never wraps. A handler may interrupt it and call it too, so its state is one tuple."""
        ticks, base_ms = self._base
        now = time.ticks_ms()
        elapsed_ms = time.ticks_diff(now, ticks)
        if elapsed_ms > _REBASE_MS:
            self._base = (now, base_ms + elapsed_ms)
        return base_ms + elapsed_ms

    def sleep_ms(self, duration_ms: int) -> None:
        """Handlers run meanwhile."""
        time.sleep_ms(duration_ms)

    def set_rtc(self, unix_s: int) -> None:
        epoch_s = 946_684_800 if time.gmtime(0)[0] == 2000 else 0
        date = time.gmtime(max(0, unix_s - epoch_s))
        machine.RTC().datetime((date[0], date[1], date[2], date[6], date[3], date[4], date[5], 0))

    def free_bytes(self) -> int:
        gc.collect()
        return gc.mem_free()

    def reset(self) -> None:
        machine.reset()

    def reset_cause(self) -> str:
        causes = {machine.PWRON_RESET: "power_on", machine.WDT_RESET: "watchdog"}
        return causes.get(machine.reset_cause(), "reset")

    def start_watchdog(self, timeout_ms: int) -> None:
        """It cannot be stopped, only started again with another timeout."""
        self._watchdog = machine.WDT(timeout=timeout_ms)

    def feed_watchdog(self) -> None:
        self._watchdog.feed()

    def switch(self, number: int) -> Pin:
        """An input that reads 0 while a contact joins it to ground."""
        return Pin(number, Pin.IN, Pin.PULL_UP)

    def output(self, number: int) -> Pin:
        return Pin(number, Pin.OUT)

    def watch(self, pins: list[Pin], every_ms: int, handler: "Callable[[object], None]") -> None:
        """Call the handler with the pin on each edge, and with a timer at this period."""
        self._watched = pins
        for pin in pins:
            pin.irq(handler, Pin.IRQ_RISING | Pin.IRQ_FALLING)
        self._timer = machine.Timer(0)
        self._timer.init(mode=machine.Timer.PERIODIC, period=every_ms, callback=handler)

    def stop_watching(self) -> None:
        for pin in self._watched:
            pin.irq(None)
        if self._timer:
            self._timer.deinit()
        self._watched, self._timer = [], None

    def voltmeter(self, number: int) -> "Callable[[], float]":
        adc = machine.ADC(Pin(number), atten=machine.ADC.ATTN_11DB)

        def volts() -> float:
            total_uv = 0
            for _ in range(_ADC_READS):
                total_uv += adc.read_uv()
            return total_uv / (_ADC_READS * 1_000_000)

        return volts

    def uart(self, tx: int, rx: int, baud: int) -> machine.UART:
        """Its reads do not wait. It sets no handler, as that would take the timer."""
        return machine.UART(1, baud, tx=tx, rx=rx, rxbuf=512, timeout=0)

    def i2c(self, sda: int, scl: int) -> machine.I2C:
        return machine.I2C(0, sda=Pin(sda), scl=Pin(scl), freq=100_000)

    def radio_on(self, ssid: str, password: str) -> None:
        """Start joining, without waiting."""
        self.radio_off()
        self._wlan = network.WLAN(network.STA_IF)
        self._wlan.active(True)
        self._wlan.config(reconnects=_JOIN_RETRIES)
        self._wlan.connect(ssid, password)

    def radio_off(self) -> None:
        network.WLAN(network.STA_IF).active(False)
        self._wlan = None

    def radio_state(self) -> str:
        if not self._wlan:
            return "off"
        status = self._wlan.status()
        if status == network.STAT_GOT_IP:
            return "up"
        if status in (network.STAT_IDLE, network.STAT_CONNECTING):
            return "joining"
        refusals = (network.STAT_WRONG_PASSWORD, network.STAT_HANDSHAKE_TIMEOUT, _FOUR_WAY_TIMEOUT)
        return "wrong_password" if status in refusals else "no_network"

    def rssi_dbm(self) -> int | None:
        try:
            return self._wlan.status("rssi") if self._wlan else None
        except OSError:  # not joined
            return None
