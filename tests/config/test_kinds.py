import pytest

from spiralwatch.config import load_site, reference_pump
from spiralwatch.errors import UserError
from tests.kinds.pumps import POND, RAM, SUCTION


def test_a_kind_and_its_few_required_values_make_a_site_file(tmp_path):
    (tmp_path / "site.toml").write_text(
        '[pumps.a]\nkind = "Ram"\nlift_m =\xa012\nfall_m = 3\ndrive_flow_lpm = 20\n'
        '[pumps.b]\nkind = "centrifugal"\nlift_m = 8\nsuction_lift_m = 1,5\n'
        'curve_flow_m3h = "0; 7,5; 15"\ncurve_head_m = "16,16,11.5"\n'
    )
    ram, pond = load_site(tmp_path / "site.toml").pumps.values()
    assert ram.estimate_flow_lph({"beats_per_min": 60}) == pytest.approx(210)
    assert (ram.board.current_meter, ram.board.pressure_range_m) == (False, 70.3)
    assert pond.estimate_flow_lph({"head_m": 10}) == pytest.approx(15_000)


def test_a_board_is_sent_no_setting_of_another_kind():
    spiral, ram, pond = (reference_pump(**settings).settings for settings in ({}, RAM, POND))
    assert not {"beat_pin", "motor_sense", "suction_transducer", "fall_m"} & spiral.keys()
    assert not {"magnets", "current_meter", "button_pin"} & (ram.keys() | pond.keys())


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"kind": "ram", "lift_m": 9}, "is a ram pump, so it must set fall_m, drive_flow_lpm"),
        (RAM | {"magnets": 2}, 'magnets is a setting of a spiral pump, but .* kind = "ram"'),
        ({"fall_m": 3}, 'fall_m is a setting of a ram pump, but .* kind = "spiral"'),
        (POND | {"max_head_m": 9}, "of a spiral or ram pump"),
        (RAM | {"fal_m": 2}, "did you mean fall_m"),
        (RAM | {"lift_m": 2}, "must be more than fall_m"),
        (RAM | {"lift_m": 60}, "must read up to max_head_m, 92 m"),
        (POND | {"curve_head_m": [16, 14, 11, 5, 8]}, "each of the 4 flows, but has 5"),
        (POND | {"curve_head_m": [8, 9, 10, 11]}, "must fall"),
        (POND | {"curve_flow_m3h": [0, 10, 10, 20]}, "must rise"),
        (POND | {"curve_flow_m3h": 0, "curve_head_m": 5}, "must rise"),
        (POND | {"curve_flow_m3h": 5, "curve_head_m": 0}, "must fall"),
        (POND | {"curve_flow_m3h": [], "curve_head_m": []}, "from 1 to 16 values"),
        (POND | {"curve_head_m": [16, 14, 11, -1]}, "must be from 0 to 500"),
        (POND | {"lift_m": 16}, "lift_m must be under the 16.0 m"),
        (POND | {"suction_transducer": "4-20mA"}, "npsh_required_m must be set"),
        (POND | {"transducer": "none"}, "cannot be none"),
        (POND | {"pressure_range_m": 10}, "the 14.0 m of a closed outlet"),
        (POND | {"lift_m": 1}, "has to read a vacuum"),
        (POND | {"outlet_meter": True, "outlet_pulses_per_l": 60}, "333 pulses a second"),
        (POND | SUCTION | {"pressure_adc": "ads1115", "pressure_divider": 0.66}, "gives the ADC"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_the_cause(settings, complaint):
    with pytest.raises(UserError, match=complaint):
        reference_pump(**settings)
