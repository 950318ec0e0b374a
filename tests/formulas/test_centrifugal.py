"""The pond pump's formulas against the thesis's worked case, `fluids` and `iapws`."""

import fluids
import iapws
import numpy as np
import pytest

from pumpmath import centrifugal, pipes, water

BORE_M, DENSITY, VISCOSITY, LINE_M = 0.0596, 997.38, 0.000911, 9.24 + 25


def test_the_worked_case_from_pond_to_motor():
    flow_m3h = centrifugal.pond_flow_m3h(3031, 0.5, 120)
    assert 1000 * pipes.bore_m(flow_m3h / 3600) == pytest.approx(54.5, abs=0.1)
    speed_ms = pipes.velocity_ms(flow_m3h / 3600, BORE_M)
    assert pipes.reynolds(speed_ms, BORE_M, DENSITY, VISCOSITY) == pytest.approx(82_055, rel=1e-4)
    loss_m = pipes.friction_loss_m(0.02, LINE_M, BORE_M, speed_ms)
    head_m = centrifugal.system_head_m(-2.63, -1.12, loss_m)
    suction_loss_m = pipes.friction_loss_m(0.02, 5.63 + 13.72, BORE_M, speed_ms)
    over_vapour_m = water.head_m(101_404 - 3160, DENSITY)
    npsh_m = centrifugal.npsh_available_m(-2.63, suction_loss_m, over_vapour_m)
    assert (head_m, suction_loss_m, npsh_m) == pytest.approx((2.436, 0.5233, 6.8876), abs=2e-4)
    useful_w = centrifugal.useful_power_w(flow_m3h, head_m, DENSITY)
    motors_w = [
        centrifugal.motor_power_w(centrifugal.shaft_power_w(useful_w, efficiency))
        for efficiency in (0.829, 0.758)
    ]
    assert [useful_w, *motors_w] == pytest.approx([83, 125, 137.5], rel=0.01)


@pytest.mark.parametrize(
    ("flow_m3h", "head_m"),
    [(4, 1.626), (8, 1.911), (12.63, 2.431), (16, 2.932), (20, 3.656)],
)
def test_the_system_curve_is_the_one_that_colebrook_gives(flow_m3h, head_m):
    speed_ms = pipes.velocity_ms(flow_m3h / 3600, BORE_M)
    number = pipes.reynolds(speed_ms, BORE_M, DENSITY, VISCOSITY)
    friction = pipes.friction_factor(number, pipes.PVC_ROUGHNESS_M / BORE_M)
    loss_m = pipes.friction_loss_m(friction, LINE_M, BORE_M, speed_ms)
    assert centrifugal.system_head_m(-2.63, -1.12, loss_m) == pytest.approx(head_m, abs=0.001)


def test_fittings_have_the_sources_equivalent_lengths_at_its_bore():
    lengths_m = {name: round(bores * BORE_M, 2) for name, bores in pipes.FITTING_BORES.items()}
    assert lengths_m == {"elbow": 1.83, "check_valve": 8.23, "inlet": 1.83, "ball_valve": 1.22}


@pytest.mark.parametrize("roughness", [0, 1e-6, 1e-4, 1e-3, 0.01, 0.05])
def test_the_friction_factor_agrees_with_fluids_and_has_no_jump(roughness):
    for number in [*np.geomspace(1, 2000, 10), *np.geomspace(4000, 1e8, 40)]:
        expected = fluids.friction_factor(float(number), roughness)
        assert pipes.friction_factor(number, roughness) == pytest.approx(expected, rel=1e-9)
    between = [pipes.friction_factor(number, roughness) for number in range(1990, 4020, 10)]
    assert np.abs(np.diff(between)).max() < 0.0003


@pytest.mark.parametrize("temperature_c", [0.01, 4, 10, 20, 24, 30, 40, 55, 70, 85, 99.9])
def test_water_agrees_with_iapws(temperature_c):
    liquid = iapws.IAPWS97(T=temperature_c + 273.15, P=0.101325)
    boiling = iapws.IAPWS97(T=temperature_c + 273.15, x=0)
    assert water.density_kgm3(temperature_c) == pytest.approx(liquid.rho, rel=5e-5)
    assert water.viscosity_pas(temperature_c) == pytest.approx(liquid.mu, rel=0.003)
    assert water.vapour_pressure_pa(temperature_c) == pytest.approx(1e6 * boiling.P, rel=2e-4)


def test_air_pressure_agrees_with_the_standard_atmosphere_in_fluids():
    for altitude_m in range(-500, 6001, 250):
        expected_pa = fluids.ATMOSPHERE_1976(altitude_m).P
        assert water.air_pressure_pa(altitude_m) == pytest.approx(expected_pa, rel=0.001)


def test_a_curve_is_read_both_ways_and_past_its_points():
    flows, heads = [5, 10, 20], [19.5, 18, 12]  # H = 20 − 0.02·Q²
    for flow in (0, 3, 10, 14, 25):
        assert centrifugal.on_curve(flows, heads, flow) == pytest.approx(20 - 0.02 * flow**2)
        found = centrifugal.curve_flow_m3h(flows, heads, 20 - 0.02 * flow**2)
        assert found == pytest.approx(flow, abs=1e-6)
