"""A pump's sensors, as a reading's values. They need no network: make them and call `poll`.

What only one kind of pump has is the `Kind` in the module of its name, in `kinds`.
"""

from pumpmath import pins
from pumpnode.measuring.contact import LATE_MS
from pumpnode.measuring.pressure import Ads1115, Gauge
from pumpnode.measuring.tachometer import for_outlet_meter
from pumpnode.measuring.urgency import Trouble

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from pumpnode.hardware import Hardware
    from pumpnode.measuring.rate import Rate
    from pumpnode.measuring.tachometer import Tachometer

_SCAN_MS = 100
_EARLY_MS = 100  # a poll this much before the rest is over takes the next sample


class Sensors:
    def __init__(self, hw: "Hardware", settings: dict) -> None:
        self._settings = settings
        self._uptime_ms = hw.uptime_ms
        self.rest_ms = 0  # the longest to leave before the next call of `poll`
        pin = pins.assign(settings)
        self.gauge = _gauge(hw, settings, pin)
        self._battery = hw.voltmeter(pin["battery_pin"]) if settings["battery"] else None
        now_ms = self._scanned_ms = self._sample_due_ms = hw.uptime_ms()
        self.gauges = {"head_m": self.gauge} if self.gauge else {}
        self.tachometers: dict[str, Tachometer] = {}
        module = __import__("pumpnode.kinds." + settings["kind"], None, None, ("Kind",))
        self.kind = module.Kind(self, hw, settings, pin)  # it adds to those two
        self._troubles = [Trouble() for _ in self.kind.troubles({}, {})]
        if settings["outlet_meter"]:
            meter = for_outlet_meter(settings["outlet_pulses_per_l"], self.kind.most_lph, now_ms)
            self.tachometers["outlet_pin"] = meter
        self._switches = [(hw.switch(pin[job]), t.contact) for job, t in self.tachometers.items()]
        hw.watch([switch for switch, _ in self._switches], _SCAN_MS, self._scan)

    def poll(self, now_ms: int) -> None:
        for meter in self.tachometers.values():
            meter.poll(now_ms)
        if now_ms >= self._sample_due_ms:
            for gauge in self.gauges.values():
                gauge.sample()
            self.rest_ms = self.kind.sampled()
            self._sample_due_ms = now_ms + self.rest_ms - _EARLY_MS

    def take(self, now_ms: int) -> dict:
        """The means since the last call."""
        values: dict = {}
        if self.gauge:
            values["head_m"], values["head_min_m"], values["head_max_m"] = self.gauge.take_m()
        return self._complete(values, lambda rate: rate.take_hz(now_ms), True)

    def present(self) -> dict:
        """The values of the last few seconds, or of the last turn."""
        values = {"head_m": self.gauge.head_m if self.gauge else None}
        return self._complete(values, lambda rate: rate.present_hz(), False)

    def urgent(self, now_ms: int, taken: dict) -> bool:
        """Whether this reading is one to wake the radio for."""
        troubles = zip(self._troubles, self.kind.troubles(taken, self.present()))
        return sum(trouble.wakes(now_ms, present) for trouble, present in troubles) > 0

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

    def _complete(
        self, values: dict, hz_of: "Callable[[Rate], float | None]", taking: bool
    ) -> dict:
        settings = self._settings
        hz = {job: hz_of(meter.rate) for job, meter in self.tachometers.items()}
        if (pulses := hz.get("outlet_pin")) is not None:
            values["outlet_lph"] = 3600 * pulses / settings["outlet_pulses_per_l"]
        if self._battery and pins.ADC_LOWEST_V < (volts := self._battery()) < pins.ADC_HIGHEST_V:
            values["battery_v"] = volts / settings["battery_divider"]
        self.kind.complete(values, hz, taking)
        values["calibrated"] = int(settings["flow_factor"] is not None)
        return values


def _gauge(hw: "Hardware", settings: dict, pin: dict[str, int]) -> Gauge | None:
    if "sda_pin" in pin:
        adc = Ads1115(hw.i2c(pin["sda_pin"], pin["scl_pin"]), settings["ads1115_address"])
        return Gauge(adc.volts, settings)
    return Gauge(hw.voltmeter(pin["pressure_pin"]), settings) if "pressure_pin" in pin else None
