"""duty.csv holds the worked case's two pumps. The pumps of curves.csv are made up."""

import sys
from pathlib import Path

import fluids
import pytest
from pytest import approx

from spiralwatch.config import reference_pump
from spiralwatch.sizing.pipework import read_fittings

HERE = Path(__file__).parent
POND = (
    "centrifugal --pond-area 3.031 m² --drop 50 cm --time 5 days --temperature 24 °C "
    "--suction-level -2,63 --delivery-level -1.12m --suction-length 5,63 --delivery-length 3,61 "
    "--suction-fittings inlet, check-valve, 2 elbows "
    "--delivery-fittings check valve, elbow, ball valve"
)
DUTY = "pump,flow_m3h,head_m,efficiency,best_flow_m3h,npshr_m,motor_kw\n"


@pytest.fixture
def pumps(tmp_path):
    def pumps(text, encoding="utf-8"):
        (tmp_path / "pumps.csv").write_text(text, encoding)
        return f"{POND} --pumps {tmp_path / 'pumps.csv'}"

    return pumps


def test_the_worked_case_with_its_friction_factor_from_the_chart(size):
    pond = size(f"{POND} --friction-factor 0,02 --pumps {HERE / 'duty.csv'}")
    published = {
        "flow_m3h": 12.63,
        "bore_wanted_mm": 54.5,
        "bore_mm": 59.6,
        "suction_velocity_ms": 1.2575,
        "suction_reynolds": 82_055,
        "suction_equivalent_m": 13.72,
        "delivery_equivalent_m": 25 - 13.72,
        "head_m": 2.436,
        "suction_loss_m": 0.5233,
        "npsh_available_m": 6.8876,
    }
    assert {name: pond[name] for name in published} == approx(published, rel=0.002)
    assert pond["useful_power_kw"] == approx(0.083, abs=0.001)
    assert (pond["chosen"], pond["warnings"]) == ("A", [])
    assert [pump["motor_needed_kw"] for pump in pond["pumps"]] == approx([0.125, 0.1375], rel=0.01)


def test_the_system_curve_is_colebrooks_and_not_the_one_that_was_printed(size):
    pond = size(POND)
    assert pond["head_m"] == approx(2.431, abs=0.001)
    for point in pond["system_curve"][1:]:
        kilos = point["flow_m3h"] / 3600 * 997.3
        drop_pa = fluids.one_phase_dP(kilos, 997.3, 0.000911, 0.0596, 1.5e-5, 34.24)
        assert point["head_m"] == approx(1.51 + drop_pa / (997.3 * 9.81), abs=0.002)


def test_heat_and_altitude_lower_the_npsh_until_no_pump_can_draw(size):
    high = size(f"{POND} --altitude 2000")["npsh_available_m"]
    assert size(POND)["npsh_available_m"] - high == approx((101_325 - 79_495) / 9783, abs=0.01)
    assert "Any pump would cavitate" in size(f"{POND} --temperature 92")["problems"][0]


def test_pressures_and_loss_coefficients_add_to_the_head(size):
    more = size(f"{POND} --delivery-pressure 1 bar --delivery-fittings 11,28 m, K=1,5")
    added_m = 1e5 / 9783 + 1.5 * 1.2575**2 / 19.62
    assert more["head_m"] - size(POND)["head_m"] == approx(added_m, abs=0.002)


def test_fittings_are_counted_in_either_language_and_valves_are_cranes():
    def bores(text):
        return read_fittings("--fittings", text, []).bores

    assert bores("2x Cotovelos; elbow=3,joelho + elbow x2") == approx(8 * bores("elbow"))
    crane = {
        "gate valve": fluids.K_gate_valve_Crane(0.06, 0.06, 0),
        "globe_valve": fluids.K_globe_valve_Crane(0.06, 0.06),
        "butterfly valve": fluids.K_butterfly_valve_Crane(0.06),
        "válvula de pé": fluids.K_foot_valve_Crane(0.06),
    }
    friction = fluids.friction.ft_Crane(0.06)
    assert {name: bores(name) * friction for name in crane} == approx(crane)


def test_the_operating_point_is_where_the_curves_cross(size, pumps):
    rows = "".join(f"{flow},{4 - flow**2 / 100}\n" for flow in range(20))
    pond = size(pumps(f"Q (m³/h),H (m)\n{rows}") + " --friction-factor 0.02")
    crossing = ((4 - 1.51) / (0.01 + 0.926 / 12.63**2)) ** 0.5
    assert pond["pumps"][0]["flow_m3h"] == approx(crossing, rel=0.001)
    monitored = reference_pump(**pond["site_settings"])
    gauges = {"head_m": pond["pumps"][0]["head_m"] - 3.15, "suction_m": -3.15}
    assert monitored.estimate_flow_lph(gauges) == approx(1000 * crossing, rel=0.002)


def test_the_pump_that_fits_comes_before_a_more_efficient_one_that_is_too_large(size):
    ranked = size(f"{POND} --pumps {HERE / 'curves.csv'}")["pumps"]
    assert [pump["pump"] for pump in ranked] == ["Médio", "Large", "Small"]
    assert ranked[0]["efficiency_percent"] < ranked[1]["efficiency_percent"]
    assert ranked[2]["faults"] == ["it gives 69% of the duty"]


def test_each_figure_breaks_a_tie_in_those_before_it(size, pumps):
    best_first = [
        "z,,,80,13,1,0.18",
        "larger motor,,,80,13,1,0.25",
        "less margin,,,80,13,2,0.18",
        "further from best,,,80,15,1,0.18",
        "less efficient,,,70,13,1,0.18",
        "far from best,,,90,30,1,0.18",
        "cavitates,,,90,13,6.4,0.18",
        "overloaded,,,85,13,1,0.06",
        "too little head,12.6,2,60,13,1,0.18",
    ]
    ranked = size(pumps(DUTY + "\n".join(reversed(best_first))))["pumps"]
    assert [pump["pump"] for pump in ranked] == [row.split(",")[0] for row in best_first]
    assert [bool(pump["faults"]) for pump in ranked] == [False] * 6 + [True] * 3


def test_no_pump_is_chosen_from_beyond_the_ends_of_its_curve(size, pumps):
    pond = size(pumps("pump,flow,head\nweak,0,1.4\nweak,20,1\nstrong,0,30\nstrong,13,20\n"))
    assert (pond["feasible"], pond["chosen"]) == (False, None)
    assert "past the end of its curve" in pond["pumps"][0]["faults"][0]
    assert "stays under the system's" in pond["pumps"][1]["faults"][0]
    assert "The flow column names no unit, and was read in m3/h." in pond["notes"]


@pytest.mark.parametrize(
    "text",
    [
        "Catálogo\nBomba;Vazão (L/min);Altura (m.c.a.);Rendimento (%);Potência (cv)\n"
        "Média;0;3,6;0;1\n;300;1,8;72;\n",
        "Model,Flow,Head,Efficiency,Motor\n,L/s,m,%,W\nMédia,5,1.8,72%,735.5\nMÉDIA.,0,3.6,0,\n",
        "name,Q (gpm),H (ft),eta,motor_hp\nMédia,0,11.8110,0,\nMédia,79.2516,5.9055,0.72,0.9863\n",
    ],
)
def test_a_catalogue_reads_the_same_in_other_units_and_languages(size, pumps, text):
    [clean] = size(pumps(f"{DUTY}Média,0,3.6,0,,,0.7355\nMédia,18,1.8,72,,,\n"))["pumps"]
    [other] = size(pumps(text, "cp1252"))["pumps"]
    assert other["pump"] == "Média"
    figures = ("flow_m3h", "head_m", "efficiency_percent", "motor_kw")
    assert [other[name] for name in figures] == approx([clean[name] for name in figures], rel=0.001)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pump,price\nA,3\n", "needs columns such as"),
        (DUTY, "no pumps"),
        (DUTY + "A,12,2.4,180\n", "line 2: efficiency_percent '180' must be from 0 to 100"),
        (DUTY + "A,-12,2.4\n", "line 2: flow_m3h '-12' must be from"),
        (DUTY + ",12,2.4\n", "needs a name"),
        (DUTY + "A,,,80\nA,,,70\n", "each of them needs a flow"),
        (DUTY + "A,5,3\nA,5,2\n", "two different rows for one flow"),
        (DUTY + "A,5,3\nA,9,4\n", "heads that fall"),
        ("pump,flow,head\n,gal/h,m\nA,5,3\n", "'gal/h' is neither"),
        ("pump,flow_ls,flow_m3h,head\nA,1,3.6,3\n", "two columns for flow"),
        (DUTY + "A,5,3\n" * 10_001, "over the limit of 10,000 rows"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_catalogue_that_cannot_be_used_is_refused_with_the_cause(refusal, pumps, text, message):
    assert message in refusal(pumps(text))


def test_the_plot_names_each_pump_as_it_was_typed(size, pumps, tmp_path):
    matplotlib = pytest.importorskip("matplotlib")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        size(pumps(f"{DUTY}_$\\x$<b>,0,4\n,20,1\nB,,,80\n") + f" --plot {tmp_path / 'c.svg'}")
    drawn = (tmp_path / "c.svg").read_text()
    assert all(f"{text}</text>" in drawn for text in ("system", "_$\\x$&lt;b&gt;", ". B"))


def test_a_plot_without_matplotlib_says_what_to_install(refusal, monkeypatch):
    monkeypatch.delitem(sys.modules, "spiralwatch.sizing.plot", raising=False)
    monkeypatch.delattr("spiralwatch.sizing.plot", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    assert '-m pip install "spiralwatch[plot]"' in refusal(f"{POND} --plot curves.png")
