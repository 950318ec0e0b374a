import fluids
import pytest
from pytest import approx

from spiralwatch.config import reference_pump

SITE = "ram --fall 3 --lift 12"


def test_the_village_case(size):
    ram = size(
        "ram --fall 10 --lift 35 --people 100 --gardens 20% --drive-length 25 --drive-bore 50mm "
        "--delivery-length 260 --delivery-bore 25mm"
    )
    assert ram["need_lpd"] == approx(6211, abs=1.5)
    assert ram["delivery_lpm"] == approx(4.313, abs=0.001)
    assert ram["air_chamber_l"] == approx(7.2, abs=0.05)
    drop_pa = fluids.one_phase_dP(ram["drive_flow_lpm"] / 60.1, 998.2, 0.001002, 0.05, 1.5e-4, 25)
    assert ram["drive_loss_m"] == approx(drop_pa / 9792, rel=0.002)
    assert ram["head_m"] == approx(35 + ram["delivery_loss_m"])
    assert ram["drive_flow_lpm"] == approx(4.313 * 35.44 / (0.723 * 10), rel=0.002)
    assert ram["feasible"]
    assert "1.5 to 9 m" in ram["warnings"][0]
    assert "50 to 100 m long" in ram["warnings"][-1]


def test_measured_flows_give_the_benchs_three_efficiencies(size):
    """Its first row; tests/formulas has them all."""
    ram = size("ram --fall 0,905 --lift 4 --delivered 1.995 L/min --wasted 763,5 L/h")
    found = [ram[f"{name}_percent"] for name in ("daubuisson", "rankine", "makers")]
    assert found == approx([59.9, 53.6, 69.3], abs=0.05)


@pytest.mark.parametrize(
    ("more", "model", "rams", "drive_lpm"),
    [
        ("--need 500", 3, 1, 7),  # the least that it runs on
        ("--need 3.5 L/min", 4, 1, 20),
        ("--need 10.5 L/min", 6, 1, 70),
        ("--need 10.5 L/min --source-flow 65", 5, 2, 60),  # between two sizes
        ("--need 35 L/min", 6, 2, 200),
        ("--source-flow 0,5 L/s", 5, 1, 30),
    ],
)
def test_it_takes_the_fewest_and_smallest_rams(size, more, model, rams, drive_lpm):
    ram = size(f"{SITE} --delivery-bore 2 in {more}")
    assert (ram["size"], ram["rams"], ram["feasible"]) == (model, rams, True)
    assert ram["drive_flow_lpm"] == approx(drive_lpm, rel=0.005)
    assert ram["delivery_lpm"] == approx(0.7 * drive_lpm * 3 / 12, rel=0.005)
    monitored = reference_pump(**ram["site_settings"]).estimate_flow_lph({"beats_per_min": 60})
    assert rams * 24 * monitored == approx(ram["delivery_lpd"], rel=0.01)


def test_a_long_delivery_pipe_is_made_wider(size):
    short, long = (size(f"{SITE} --need 4000 --delivery-length {length}") for length in (20, 900))
    assert short["delivery_bore_mm"] == approx(12.7)
    assert long["delivery_bore_mm"] == approx(25.4)
    assert long["delivery_loss_m"] < 1.2
    drop_pa = fluids.one_phase_dP(4000 / 86_556, 998.2, 0.001002, 0.0127, 1.5e-5, 20)
    assert short["delivery_loss_m"] == approx(drop_pa / 9792, rel=0.002)


@pytest.mark.parametrize(
    ("more", "why"),
    [
        ("--fall 0,8", "at least 1 m of fall"),
        ("--lift 2", "a plain pipe will do"),
        ("--lift 60", "20 times the fall"),
        ("--source-flow 5", "smallest ram takes 7 L/min"),
        (
            "--source-flow 10 --delivery-bore 50",
            "2520 of the 5040 L/day needed: it takes a source of 20",
        ),
        ("--delivery-bore 6 --delivery-length 2 km", "no source would do"),
        ("--drive-bore 10", "too narrow"),
    ],
)
def test_it_says_why_a_site_cannot_work(size, more, why):
    ram = size(f"{SITE} --need 5040 {more}")
    assert not ram["feasible"]
    assert why in ram["problems"][0]


def test_the_tank_follows_the_hourly_demand(size, tmp_path):
    def tank_l(profile):
        return size(f"{SITE} --need 2400 --profile {profile}")["tank_l"]

    twice = [1.5 * (hour in (6, 18)) for hour in range(24)]
    rows = [f"{hour:02}:00;{twice[hour]}".replace(".", ",") for hour in range(24)]
    (tmp_path / "hours.csv").write_text("\n".join(["Hora;Consumo (L)", *rows[1::2], *rows[::2]]))
    assert tank_l("1 " * 24) == approx(0)
    assert tank_l("0," * 23 + "1") == approx(2300)
    assert tank_l(" ".join(map(str, twice))) == tank_l(tmp_path / "hours.csv") == approx(1100)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("", "--need or --people"),
        ("--need 900 --people 9", "not both"),
        ("--people 2,5", "whole number"),
        ("--need 900 --profile 1 2 3", "needs 24 numbers"),
        ("--need 900 --profile" + " 0" * 24, "no demand in any hour"),
        ("--need 900 --delivery-length 5", "less than the 12 m"),
        ("--delivered 2", "both --delivered and --wasted"),
        ("--delivered 9 --wasted 9", "over 100 % efficient"),
    ],
)
def test_a_question_that_does_not_add_up_is_refused(refusal, more, message):
    assert message in refusal(f"{SITE} {more}")
