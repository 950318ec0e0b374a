import json

import pytest

from pumpmath import pins, placement
from pumpnode.measuring.pressure import Ads1115, Gauge
from pumpnode.measuring.urgency import Trouble
from pumpnode.reposition import Reposition
from spiralwatch.config import reference_pump
from spiralwatch.errors import UserError

SETTINGS = reference_pump().settings
NOW = 1_780_272_000


def waking_minutes(heads_m):
    trouble = Trouble()
    return [n for n, head_m in enumerate(heads_m) if trouble.wakes(60_000 * n, head_m > 9.6)]


def test_trouble_wakes_the_radio_at_once_and_then_until_the_host_can_raise_its_alarm():
    assert waking_minutes([6, 6] + [11] * 600) == [2, 5, 8, 12, 17, 22, 32]


def test_a_head_hovering_at_its_limit_does_not_keep_waking_the_radio():
    assert len(waking_minutes([9.7, 9.5] * 300)) == 7


def test_trouble_that_comes_back_wakes_it_again():
    assert waking_minutes([11] + [6] * 20 + [11]) == [0, 21]


def command(until):
    return json.dumps({"v": 1, "reposition_until": until}).encode()


def test_a_command_waits_for_the_time_lasts_an_hour_at_most_and_is_not_obeyed_twice():
    mode = Reposition()
    mode.command(command(NOW + 86_400))
    mode.update(0, None, False)
    assert mode.left_ms(0) == 0
    mode.update(1000, NOW, False)
    assert mode.left_ms(1000) == 3_600_000
    mode.command(command(NOW + 86_400))
    mode.update(4_000_000, NOW + 4000, False)
    assert mode.left_ms(4_000_000) == 0


def test_an_old_retained_command_leaves_the_buttons_mode_on_but_a_stop_ends_it():
    mode = Reposition()
    for now_ms in (0, 700, 1400):
        mode.update(now_ms, NOW, True)
    mode.command(command(NOW - 5000))
    mode.update(2000, NOW, False)
    assert mode.left_ms(2000) > 0
    mode.command(command(0))
    mode.update(3000, NOW, False)
    assert mode.left_ms(3000) == 0


@pytest.mark.parametrize("payload", [b"{", b"[]", b'{"v":2,"reposition_until":1}', command("soon")])
def test_a_bad_command_is_refused(payload):
    with pytest.raises(ValueError):
        Reposition().command(payload)


@pytest.mark.parametrize(
    ("rpm", "current_ms", "advice"),
    [
        (0, 0.53, "tie_here"),  # the wheel is being held
        (0, 0, "further_out"),
        (5.1, 0, "tie_here"),  # the meter is fouled
        (None, 0.9, "toward_bank"),
        (8, None, "toward_bank"),
        (None, None, None),
    ],
)
def test_advice_goes_by_whichever_sensor_works(rpm, current_ms, advice):
    assert placement.advice(SETTINGS, rpm, current_ms) == advice


def test_a_loose_wire_gives_the_good_samples_only_while_they_are_most():
    samples = iter([1.25, 0.14, 0.75, None, 2.5, 1.25])
    gauge = Gauge(lambda: next(samples), SETTINGS | {"pressure_range_m": 20})
    taken = []
    for _ in range(2):
        for _ in range(3):
            gauge.sample()
        taken.append(gauge.take_m())
    assert taken == [(7.5, 5, 10), (None, None, None)]


def test_an_ads1115_that_does_not_answer_reads_as_missing():
    class EmptyBus:
        def readfrom_mem(self, *_):
            raise OSError(19)

    assert Ads1115(EmptyBus(), 0x48).volts() is None


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"pressure_pin": 25}, "pressure_pin cannot be 25 on an esp32; use one of 32, 33"),
        ({"wheel_pin": 36}, "wheel_pin cannot be 36"),  # no pull-up
        ({"wheel_pin": 12}, "wheel_pin cannot be 12"),  # strapping
        ({"chip": "esp32c3", "led_pin": 18}, "led_pin cannot be 18 on an esp32c3"),  # USB
        ({"wheel_pin": 26}, "wheel_pin and current_pin cannot both be pin 26"),
        ({"pressure_divider": 0.667}, "pressure_divider gives the ADC 0.24 to 3.13 V"),
        ({"transducer": "4-20mA", "shunt_ohm": 250}, "shunt_ohm gives the ADC"),
    ],
)
def test_wiring_that_cannot_work_is_refused_on_the_laptop(settings, complaint):
    with pytest.raises(UserError, match=complaint):
        reference_pump(**settings)


@pytest.mark.parametrize("chip", ["esp32", "esp32s3", "esp32c3"])
@pytest.mark.parametrize("adc", ["board", "ads1115"])
def test_every_sensor_fits_on_each_chips_usual_pins(chip, adc):
    pump = reference_pump(chip=chip, pressure_adc=adc, battery=True, outlet_meter=True)
    assigned = pins.assign(pump.settings)
    assert len(set(assigned.values())) == (7 if adc == "board" else 8)
