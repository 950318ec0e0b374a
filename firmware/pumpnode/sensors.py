"""A pump's sensors, as a reading's values. They need no network: make them and call `poll`."""

from pumpmath import pins, wheel
from pumpnode import tachometer
from pumpnode.contact import LATE_MS
from pumpnode.pressure import Ads1115, Gauge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from pumpnode.hardware import Hardware
    from pumpnode.rate import Rate

POLL_MS = 700  # the longest to leave between calls of `poll`
_SAMPLE_MS = 600
_SCAN_MS = 100


class Sensors:
    def __init__(self, hw: "Hardware", settings: dict) -> None:
        self._settings = settings
        self._uptime_ms = hw.uptime_ms
        self._formulas = __import__("pumpmath." + settings["kind"], None, None, ("live_flow_lph",))
        pin = pins.assign(settings)
        self.gauge = _gauge(hw, settings, pin)
        self._battery = hw.voltmeter(pin["battery_pin"]) if settings["battery"] else None
        now_ms = self._scanned_ms = self._sample_due_ms = hw.uptime_ms()
        self.tachometers = {"wheel_pin": tachometer.for_wheel(settings["magnets"], now_ms)}
        if settings["current_meter"]:
            meter = tachometer.for_current_meter(settings["meter_slope_m"], now_ms)
            self.tachometers["current_pin"] = meter
        if settings["outlet_meter"]:
            meter = tachometer.for_outlet_meter(settings["outlet_pulses_per_l"], now_ms)
            self.tachometers["outlet_pin"] = meter
        self._switches = [(hw.switch(pin[job]), t.contact) for job, t in self.tachometers.items()]
        hw.watch([switch for switch, _ in self._switches], _SCAN_MS, self._scan)

    def poll(self, now_ms: int) -> None:
        for meter in self.tachometers.values():
            meter.poll(now_ms)
        if self.gauge and now_ms >= self._sample_due_ms:
            self._sample_due_ms = now_ms + _SAMPLE_MS
            self.gauge.sample()

    def take(self, now_ms: int) -> dict:
        """The means since the last call."""
        values: dict = {}
        if self.gauge:
            values["head_m"], values["head_min_m"], values["head_max_m"] = self.gauge.take_m()
        return self._complete(values, lambda rate: rate.take_hz(now_ms))

    def present(self) -> dict:
        """The values of the last few seconds, or of the last turn."""
        values = {"head_m": self.gauge.head_m if self.gauge else None}
        return self._complete(values, lambda rate: rate.present_hz())

    def _scan(self, source: object) -> None:
        """The handler of every edge and of the timer. Handlers never interrupt one another.

        It reads all the switches, so an edge dropped from a full queue is seen by those queued
        before it. The timer shows for how long handlers were held up.
        """
        now_ms = self._uptime_ms()
        since_ms = now_ms - self._scanned_ms
        self._scanned_ms = now_ms
        for switch, contact in self._switches:
            closed = not switch.value()
            edge = switch is source
            if edge or closed is not contact.closed or contact.unsettled or since_ms > LATE_MS:
                contact.see(now_ms, closed, edge, since_ms)

    def _complete(self, values: dict, hz_of: "Callable[[Rate], float | None]") -> dict:
        settings = self._settings
        hz = {job: hz_of(meter.rate) for job, meter in self.tachometers.items()}
        if (turns := hz["wheel_pin"]) is not None:
            values["rpm"] = 60 * turns
        if (turns := hz.get("current_pin")) is not None:
            rating = settings["meter_slope_m"], settings["meter_offset_ms"]
            values["current_ms"] = wheel.current_ms(turns, *rating)
        if (pulses := hz.get("outlet_pin")) is not None:
            values["outlet_lph"] = 3600 * pulses / settings["outlet_pulses_per_l"]
        if self._battery and pins.ADC_LOWEST_V < (volts := self._battery()) < pins.ADC_HIGHEST_V:
            values["battery_v"] = volts / settings["battery_divider"]
        values["flow_lph"] = self._formulas.live_flow_lph(settings, values)
        values["calibrated"] = int(settings["flow_factor"] is not None)
        return values


def _gauge(hw: "Hardware", settings: dict, pin: dict[str, int]) -> Gauge | None:
    if "sda_pin" in pin:
        adc = Ads1115(hw.i2c(pin["sda_pin"], pin["scl_pin"]), settings["ads1115_address"])
        return Gauge(adc.volts, settings)
    return Gauge(hw.voltmeter(pin["pressure_pin"]), settings) if "pressure_pin" in pin else None
