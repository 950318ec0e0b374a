import pytest
from pytest import approx

from spiralwatch.config import reference_pump


def test_the_reference_pumps_site_gives_back_the_reference_pump(size):
    pump = size("spiral --lift 9,6 m --need 3.040 L/dia --current 0,525")
    assert (pump["coils"], pump["turns"], pump["hose_bore_mm"]) == (2, 14, approx(12.7))
    assert pump["outer_diameter_m"] == 1.06
    assert pump["inner_diameter_m"] == approx(0.606, abs=0.001)
    assert pump["hose_length_m"] == approx(2 * 14 * 3.1416 * 0.833, rel=0.001)
    assert pump["torque_nm"] == approx(2 * 6.32, abs=0.01)
    assert pump["design_flow_lpd"] == approx(3040, rel=0.002)
    assert pump["flow_lpd"] == approx(3120, rel=0.03)
    kinetic_w = 500 * pump["blade_area_m2"] * 0.525**3
    assert pump["wheel_power_w"] / kinetic_w == approx(0.2895, abs=0.003)
    assert (pump["feasible"], pump["warnings"]) == (True, [])


@pytest.mark.parametrize("need_lpd", [500, 6000, 12_000, 60_000])
def test_the_need_is_met_and_the_monitor_expects_the_same_flow(size, need_lpd):
    pump = size(f"spiral --lift 8 --need {need_lpd} --current 0.5")
    assert need_lpd <= pump["flow_lpd"]
    assert pump["flow_lpd"] * (1 - 1 / pump["coils"]) < need_lpd
    monitored = reference_pump(**pump["site_settings"])
    assert 24 * monitored.estimate_flow_lph({"rpm": pump["rpm"]}) == approx(pump["flow_lpd"])
    assert monitored.model.low_rpm < pump["rpm"] < monitored.model.high_rpm


@pytest.mark.parametrize(
    ("more", "what"),
    [
        ("--lift 12", "lift"),
        ("--current 0.35", "current"),
        ("--current 1", "current"),
        ("--hose-bore 1 in", "hose"),
        ("--outer-diameter 6 ft", "wheel"),
    ],
)
def test_it_warns_outside_the_tested_range(size, more, what):
    warnings = size(f"spiral --lift 8 --need 2000 --current 0.5 {more}")["warnings"]
    assert f"The {what} is outside the tested range" in warnings[0]


@pytest.mark.parametrize(
    ("more", "why"),
    [
        ("--current 0.1", "hardly turn"),
        ("--lift 60", "No water"),
        ("--coils 1 --hose-bore ½", "take 2 like it"),
    ],
)
def test_it_says_why_a_site_cannot_work(size, more, why):
    pump = size(f"spiral --lift 8 --need 2000 --current 0.5 {more}")
    assert (pump["feasible"], pump["site_settings"]) == (False, {})
    assert why in pump["problems"][0]
