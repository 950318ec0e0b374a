import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from pumpmath import pins
from spiralwatch.config import reference_pump

DIAGRAM = ElementTree.parse(Path(__file__).parents[2] / "docs/wiring.svg")
LABELS = " | ".join(text.text for text in DIAGRAM.iterfind(".//{*}text"))
PUMP = reference_pump(outlet_meter=True, battery=True)


@pytest.mark.parametrize(
    ("part", "job"),
    [
        ("Wheel", "wheel_pin"),
        ("Current meter", "current_pin"),
        ("Outlet meter", "outlet_pin"),
        ("Transducer", "pressure_pin"),
        ("after the fuse", "battery_pin"),
        ("LED", "led_pin"),
        ("button", "button_pin"),
    ],
)
def test_each_part_is_drawn_on_its_default_pin(part, job):
    assert int(re.search(rf"{part}.*?GPIO (\d+)", LABELS)[1]) == pins.assign(PUMP.settings)[job]


@pytest.mark.parametrize(
    ("part", "setting"), [("Transducer", "pressure_divider"), ("after the fuse", "battery_divider")]
)
def test_the_resistors_make_the_default_divider(part, setting):
    upper, lower = map(int, re.search(rf"{part}.*?(\d+) kΩ \| (\d+) kΩ", LABELS).groups())
    assert lower / (upper + lower) == pytest.approx(PUMP.settings[setting], abs=1e-4)
