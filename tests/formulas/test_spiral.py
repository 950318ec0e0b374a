"""The spiral pump's formulas against the figures that its field study published."""

import pytest

from pumpmath import spiral, wheel
from spiralwatch.config import reference_pump


def litres_a_day(rpm, lift_m, **settings):
    reading = {"rpm": rpm, "head_m": spiral.joint_head_m(lift_m)}
    return 24 * reference_pump(**settings).estimate_flow_lph(reading)


def test_design_flow_is_3040_litres_a_day():
    assert 24 * spiral.design_flow_lph(0.0127, 1.06, 2, 5) == pytest.approx(3040, rel=0.002)


@pytest.mark.parametrize(("lift_m", "measured"), [(6, 3360), (10, 3120)])
def test_live_flow_at_5_rpm_is_within_3_percent_of_the_measured(lift_m, measured):
    assert litres_a_day(5, lift_m) == pytest.approx(measured, rel=0.03)


@pytest.mark.parametrize(("lift_m", "measured"), [(6, 2765), (10, 2248)])
def test_the_slowest_position_which_was_not_fitted_is_within_8_percent(lift_m, measured):
    assert litres_a_day(3.8, lift_m) == pytest.approx(measured, rel=0.08)


def test_the_power_coefficient_is_near_0_29_and_falls_as_the_current_rises():
    values = [
        wheel.power_coefficient(current, wheel.blade_speed_ms(0.39, wheel.rpm_at_current(current)))
        for current in (0.43, 0.525, 0.62)
    ]
    assert sum(values) / 3 == pytest.approx(0.2895, abs=0.003)
    assert values == sorted(values, reverse=True)


def test_the_half_turn_rule_gives_8260_gallons_for_tailers_wheel():
    rpm = 60 * 3 / (6 * 3.14159265)  # 3 ft/s at the rim of a 6 ft wheel
    litres = 24 * spiral.design_flow_lph(1.25 * 0.0254, 6 * 0.3048, 1, rpm)
    assert litres / 3.785411784 == pytest.approx(8260, rel=0.005)


def test_geometry_and_the_bucket_test_scale_the_flow():
    other = litres_a_day(5, 10, hose_bore_m=0.0254, coils=1, flow_factor=0.5)
    assert other == pytest.approx(litres_a_day(5, 10))


def test_with_no_head_the_lift_stands_in_and_with_no_rpm_there_is_no_flow():
    estimate = reference_pump(lift_m=6).estimate_flow_lph
    assert 24 * estimate({"rpm": 5}) == pytest.approx(3360, rel=0.03)
    assert estimate({"head_m": 3}) is None


def test_a_river_that_has_risen_shortens_the_lift_that_stands_in_for_the_head():
    estimate, risen = reference_pump().estimate_flow_lph, {"level_m": 104, "start_level_m": 100}
    assert estimate({"rpm": 5} | risen) == reference_pump(lift_m=6).estimate_flow_lph({"rpm": 5})
    assert estimate({"rpm": 5, "head_m": 5} | risen) == estimate({"rpm": 5, "head_m": 5})
