"""From what a board's pins showed to the likely wiring or setting fault."""

import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pumpmath import pins, transducer
from spiralwatch.commission import transducers
from spiralwatch.commission.finding import Finding
from spiralwatch.commission.sensing import Sample
from spiralwatch.commission.transducers import Transducer
from spiralwatch.config import Pump

# By the pin's job: its name, the value that it gives, and the setting that says it is fitted.
_SWITCHES = {
    "wheel_pin": ("wheel", "rpm", None),
    "beat_pin": ("beat", "beats_per_min", None),
    "current_pin": ("current meter", "current_ms", "current_meter"),
    "outlet_pin": ("outlet meter", "outlet_lph", "outlet_meter"),
}
_UNITS = {
    "rpm": "{:.1f} rpm",
    "beats_per_min": "{:.0f} beats/min",
    "current_ms": "current {:.2f} m/s",
    "head_m": "head {:.2f} m",
    "suction_m": "suction {:.2f} m",
    "level_m": "river level {:.2f} m",
    "motor_on": "motor on {:.0%}",
    "flow_lph": "flow {:,.0f} L/h",
    "outlet_lph": "outlet {:,.0f} L/h",
    "battery_v": "battery {:.1f} V",
}
_DROPOUTS = 0.1  # the part of the samples that may be out of range
_IN_AIR = 0.03  # of a transducer's range: what its zero and the ADC together may be out by
_NEARLY_FULL = 0.8  # of its range
_ADC_FAILS = (
    "The chip's ADC gives errors, as an early ESP32 with no factory calibration does; "
    "switch the board off and on, and if that is no cure use another."
)


def spelled_values(values: Mapping[str, Any]) -> str:
    mark = "" if values.get("calibrated") else " (uncalibrated)"
    parts = [
        unit.format(values[name]) + (mark if name == "flow_lph" else "")
        for name, unit in _UNITS.items()
        if values.get(name) is not None
    ]
    return ", ".join(parts) or "no sensor gave a value"


def live_line(sample: Sample) -> str:
    parts = [
        f"{_SWITCHES[job][0]} {'#' if closed else '-'} {pulses}"
        for job, (pulses, closed) in sorted(sample.switches.items(), reverse=True)
    ]
    values = {name: value for name, value in sample.values.items() if name != "flow_lph"}
    return " | ".join([*parts, spelled_values(values) + (" | button" if sample.button else "")])


def judge(pump: Pump, samples: Sequence[Sample], i2c: Sequence[int]) -> Iterator[Finding]:
    """`i2c` is the addresses that answer on the bus, if the pump uses it."""
    pin = pins.assign(pump.settings)
    for job in _SWITCHES:
        if job in samples[-1].switches:
            yield _switch(job, pin[job], samples)
    for gauge in transducers.fitted(pump):
        yield _gauge(pump, gauge, pin, samples, i2c)
    if "level_pin" in pin:
        yield _level(pump, _gauge(pump, transducers.LEVEL, pin, samples, i2c), samples)
    if "motor_pin" in pin:
        yield _motor(pin["motor_pin"], samples)
    if "battery_pin" in pin:
        yield _battery(pump, pin["battery_pin"], samples)
    if all(sample.button for sample in samples):
        advice = f"GPIO {pin['button_pin']} is held to ground; free the button, or mend its cable."
        yield Finding("button", "failed", "always pressed", advice)


def _switch(job: str, gpio: int, samples: Sequence[Sample]) -> Finding:
    name, field, fitted = _SWITCHES[job]
    pulses = samples[-1].switches[job][0]
    closed = [sample.switches[job][1] for sample in samples[1:]]
    rate = (samples[-1].means or {}).get(field) or samples[-1].values.get(field)
    seen = f"{pulses} pulse{'' if pulses == 1 else 's'} on GPIO {gpio}"
    if pulses and rate:
        return Finding(name, "ok", f"{seen}, {spelled_values({field: rate})}")
    if pulses > 1:  # the firmware gives a wheel's speed only once some turns have been alike
        first_ms, last_ms = (
            next(sample.ms for sample in samples if sample.switches[job][0] >= count)
            for count in (1, pulses)
        )
        return Finding(
            name, "ok", f"{seen}, {(last_ms - first_ms) / (pulses - 1) / 1000:.1f} s apart"
        )
    if pulses:
        advice = "That is too few to judge; keep it moving, and watch for longer with --seconds."
        return Finding(name, "warning", seen, advice)
    if all(closed):
        advice = (
            "A magnet is resting at the switch, its cable is shorted or wet, "
            "or it is a normally closed switch."
        )
        return Finding(name, "failed", f"GPIO {gpio} is always closed", advice)
    if any(closed):
        advice = "It moved but made no whole pulse; keep it moving, and check again."
        return Finding(name, "warning", seen, advice)
    unfitted = f", or set {fitted} = false if there is none" if fitted else ""
    advice = (
        "If it was moving, the gap to the magnet is too wide or a wire is off; join the pin to "
        f"ground by hand to tell which{unfitted}."
    )
    return Finding(name, "failed", f"GPIO {gpio} never closes", advice)


def _gauge(
    pump: Pump,
    gauge: Transducer,
    pin: Mapping[str, int],
    samples: Sequence[Sample],
    i2c: Sequence[int],
) -> Finding:
    name, job = gauge.name, f"{gauge.name}_pin"
    volts = [value for sample in samples if (value := sample.volts[gauge.field]) is not None]
    if not volts and job in pin:
        return Finding(name, "failed", f"GPIO {pin[job]} cannot be read", _ADC_FAILS)
    if not volts:
        return Finding(name, "failed", "the ADS1115 does not answer", _no_adc(pump, pin, i2c))
    settings, typical_v = pump.settings, statistics.median(volts)
    low_v = transducer.volts(settings, transducer.LOWEST, gauge.signal_key)
    high_v = transducer.volts(settings, transducer.HIGHEST, gauge.signal_key)
    seen = f"{typical_v:.2f} V " + (f"on GPIO {pin[job]}" if job in pin else "at the ADS1115")
    loop = settings[gauge.signal_key] == "4-20mA"
    scaling = "shunt_ohm" if loop else "pressure_divider"
    band = f"{seen}, where {low_v:.2f} to {high_v:.2f} V is expected"
    if typical_v < low_v:
        switched = f", which GPIO {pin['supply_pin']} switches" if "supply_pin" in pin else ""
        advice = (
            f"The transducer has no {'12' if loop else '5'} V supply{switched}, or its signal wire "
            f"is cut, shorted to ground or on another pin; otherwise check {scaling}."
        )
        return Finding(name, "failed", band, advice)
    if typical_v > high_v:
        resistor = "the shunt" if loop else "the divider's lower resistor"
        advice = (
            "Disconnect it now, to save the pin: the signal is shorted to the supply, "
            f"or {resistor} is missing, or the ground wire is off."
        )
        return Finding(name, "failed", band, advice)
    if sum(not low_v <= value <= high_v for value in volts) > _DROPOUTS * len(volts):
        advice = "It drops out of range; look for a loose wire, or a pin with nothing on it."
        return Finding(name, "failed", f"{min(volts):.2f} to {max(volts):.2f} V", advice)
    mean = {gauge.field: (samples[-1].means or {}).get(gauge.field)}
    return Finding(name, "ok", f"{seen}, {spelled_values(mean)}")


def _level(pump: Pump, wired: Finding, samples: Sequence[Sample]) -> Finding:
    """One that is wired rightly must also be deep enough for a drought, and not so for a flood."""
    level_m = (samples[-1].means or {}).get("level_m")
    if wired.state != "ok" or level_m is None:
        return wired
    part = (level_m + pump.board.level_zero_m) / pump.board.level_range_m
    if part < _IN_AIR:
        advice = "It seems to be out of the water; fix it to the bank, under the lowest level."
    elif part > _NEARLY_FULL:
        advice = "A flood would pass its range; check level_range_m, or fit one that reads deeper."
    else:
        return wired
    return wired._replace(state="warning", advice=advice)


def _motor(gpio: int, samples: Sequence[Sample]) -> Finding:
    states = {sample.values.get("motor_on") for sample in samples}
    if states >= {0, 1}:
        return Finding("motor", "ok", f"GPIO {gpio} shows it both on and off")
    advice = "Switch the motor on and off during the check, to see the contact follow it."
    seen = f"GPIO {gpio} shows it always {'on' if 1 in states else 'off'}"
    return Finding("motor", "warning", seen, advice)


def _no_adc(pump: Pump, pin: Mapping[str, int], i2c: Sequence[int]) -> str:
    if others := [at for at in i2c if 0x48 <= at <= 0x4B and at != pump.board.ads1115_address]:
        return f"One answers at another address; set ads1115_address = {others[0]:#x}."
    return (
        f"Check its 3V3 and ground, and that SDA is on GPIO {pin['sda_pin']} and SCL on "
        f'GPIO {pin["scl_pin"]}; with no ADS1115, set pressure_adc = "board".'
    )


def _battery(pump: Pump, gpio: int, samples: Sequence[Sample]) -> Finding:
    volts = [sample.battery_volts for sample in samples if sample.battery_volts is not None]
    if not volts:
        return Finding("battery", "failed", f"GPIO {gpio} cannot be read", _ADC_FAILS)
    pin_v = statistics.median(volts)
    seen = f"{pin_v:.2f} V on GPIO {gpio}"
    if pin_v <= pins.ADC_LOWEST_V:
        advice = (
            "The battery is not connected, or its fuse or the divider's upper resistor is open."
        )
        return Finding("battery", "failed", seen, advice)
    if pin_v >= pins.ADC_HIGHEST_V:
        advice = "Disconnect it now: the divider's lower resistor is missing or too large."
        return Finding("battery", "failed", seen, advice)
    battery_v = pin_v / pump.board.battery_divider
    seen = f"{seen}, {battery_v:.1f} V"
    if pump.low_battery_v and battery_v < pump.low_battery_v:
        advice = (
            "That is under low_battery_v; charge it or, if a meter disagrees, mend battery_divider."
        )
        return Finding("battery", "warning", seen, advice)
    return Finding("battery", "ok", seen)
