"""The hydraulic ram's formulas against its sources' table, bench results and village case."""

import pytest

from pumpmath import ram


def test_efficiency_follows_the_table_and_is_never_over_its_best_or_negative():
    percent = [100 * ram.table_efficiency(2.5, 2.5 * ratio) for ratio in range(2, 9)]
    assert percent == pytest.approx([80, 75, 70, 65, 60, 55, 50])
    assert (ram.table_efficiency(3, 3.5), ram.table_efficiency(1, 40)) == (0.8, 0)


@pytest.mark.parametrize(
    ("head_m", "delivery", "waste", "fall_m", "published"),
    [
        (4, 1.995, 12.725, 0.905, (59.9, 53.6, 69.3)),
        (6, 1.330, 14.636, 0.889, (56.2, 52.2, 61.3)),
        (8, 0.950, 15.026, 0.889, (53.5, 50.6, 56.9)),
        (5, 1.575, 13.354, 0.909, (58.0, 53.0, 64.8)),
        (7, 1.090, 14.052, 0.905, (55.7, 52.2, 60.0)),
    ],
)
def test_one_fall_gives_all_three_bench_efficiencies(head_m, delivery, waste, fall_m, published):
    formulas = (ram.daubuisson, ram.rankine, ram.makers)
    found = [100 * formula(delivery, waste, fall_m, head_m) for formula in formulas]
    assert found == pytest.approx(published, abs=0.1)
    assert ram.delivery_lpm(delivery + waste, fall_m, head_m, found[0] / 100) == pytest.approx(
        delivery
    )


def test_the_fall_that_the_paper_prints_does_not_give_its_efficiency():
    assert 100 * ram.daubuisson(1.995, 12.725, 1.0, 4) == pytest.approx(54.2, abs=0.05)


def test_the_village_needs_4_313_litres_a_minute_and_a_7_2_litre_air_chamber():
    need_lpd = ram.need_lpd(100)
    assert (need_lpd, need_lpd / 1440) == pytest.approx((6211, 4.313), rel=2e-4)
    assert ram.air_chamber_l(need_lpd / 1440) == pytest.approx(7.2, abs=0.05)
    assert ram.delivery_bore_m(0.050) == 0.025


def test_the_tank_is_the_least_that_neither_spills_nor_runs_dry():
    demands_l = [0] * 6 + [900] * 3 + [100] * 8 + [650] * 2 + [0] * 5  # 200 L an hour in all
    # Fullest at 06:00 with 1,200 L in hand; emptiest at 19:00, 1,000 L short.
    assert ram.tank_l(demands_l) == pytest.approx(2200)
    assert ram.tank_l([200] * 24) == 0
