import pytest

from spiralwatch.errors import UserError
from spiralwatch.sizing.quantities import Quantity

TYPED = {
    ("mm", 12.7): ['1/2"', "½ in", "1/2", "12,7mm", "12.7", "1,27 cm", "½″", "1/2”", "0,5 pol."],
    ("mm", 31.75): ["1 1/4 in", "1¼ inches", '1.1/4"', "1-1/4''", "1 ¼ polegadas"],
    ("m", 9.144): ["30 ft", "30'", "30 pés", "30 FEET", " 9,1440 metros "],
    ("m", -2.63): ["-2,63", "−2.63 m", "–263cm"],
    ("L/day", 3000): ["3000 L/day", "3 000 litros por dia", "125 l/h", "3 m³/d", "3e3"],
    ("L/min", 15): ["15 l/min", "0,25 L/s", "0.9 m3/h", "15 LPM", "900 litres an hour"],
    ("L/min", 37.85411784): ["10 gpm", "10 US gal/min", "600 gallons per hour"],
    ("m3/h", 12.63): ["12,63 m³/h", "12.63m3/h", "12,63 m^3/hr", "12630 L/h"],
    ("m2", 3031): ["3031 m²", "0,3031 ha", "3.031,0 m2", "3,031.0"],
    ("°C", 25): ["25 °C", "25ºC", "25℃", "77 °F", "298.15 K", "25°", "25 degrees C"],
    ("h", 120): ["120 h", "5 dias", "7200 min", "120hrs"],
    ("m/s", 0.5): ["50 cm/s", "1,8 km/h", ",5", "1/2"],
    ("kPa", 98.1): ["10 mca", "10 m.c.a.", "0,981 bar"],
    ("%", 20): ["20%", "20 %", "20"],
}


@pytest.mark.parametrize(("unit", "value"), TYPED)
def test_a_quantity_is_read_however_it_is_typed(unit, value):
    read = {text: Quantity(unit, -1e6, 1e6).read("--x", text, []) for text in TYPED[unit, value]}
    assert read == pytest.approx(dict.fromkeys(read, value))


def test_a_mark_before_three_digits_is_settled_by_the_range_and_said():
    notes = []
    assert Quantity("L/day", 20, 1e6).read("--need", "3.000 L/dia", notes) == 3000
    assert Quantity("m", 0.5, 100).read("--lift", "9,600", notes) == 9.6
    assert "--need '3.000 L/dia' was read as 3000" in notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.500", "ambiguous.*thousands or for decimals: write 1500 or 1.5000"),
        ("0", "must be from 1 to 5,000 m"),
        ("-3", "must be from"),
        ("1e999", "must be from"),
        ("nan", "is not a number"),
        ("inf", "is not a number"),
        ("1/0", "is not a number"),
        ("11/4", "is not a number"),
        ("10³", "is not a number"),
        ("10 20", "is not a number"),
        ("15 L/min", "is a flow; give a length"),
        ("3 cubits", "not known; give a length"),
        ("5 ft 6 in", "not known"),
        ("10 ms", "not known"),
    ],
)
def test_what_is_not_the_quantity_is_refused_with_the_cause(text, message):
    with pytest.raises(UserError, match=f"^--lift '.*{message}"):
        Quantity("m", 1, 5000).read("--lift", text, [])
