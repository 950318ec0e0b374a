import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spiralwatch.cli import main
from spiralwatch.cli.size import KINDS
from spiralwatch.config import reference_pump
from spiralwatch.errors import UserError
from spiralwatch.sizing.question import inputs_of, read_question

HERE = Path(__file__).parent
MANUAL = (HERE.parents[1] / "docs/technician/sizing.md").read_text("utf-8")
TYPED = {
    "spiral": {"lift_m": "8", "need_lpd": "3000", "current_ms": "0.5"},
    "ram": {"fall_m": "3", "lift_m": "12", "need_lpd": "3000"},
    "ram measured": {"fall_m": "3", "lift_m": "12", "delivered_lpm": "2", "wasted_lpm": "12"},
    "centrifugal": {
        "flow_m3h": "12",
        "suction_level_m": "-2",
        "lift_m": "2",
        "suction_length_m": "5",
        "delivery_length_m": "9",
        "pumps": str(HERE / "curves.csv"),
    },
}
NONSENSE = st.tuples(
    st.sampled_from(
        ["0", "-0", "-1", "nan", "inf", "-inf", "1e308", "1e-320", "9" * 400, "1/0", ""]
    )
    | st.floats().map(str)
    | st.text("0123456789.,/ ½e-\n", max_size=8),
    st.sampled_from(["", " m", '"', " L/min", " ha", " °F", " h", "%", " kg", "/", " m/m"]),
).map("".join)


def words_of(command):
    return shlex.split(command.replace("\\\n", " "))


@pytest.mark.parametrize("case", TYPED)
@settings(max_examples=150)
@given(data=st.data())
def test_any_values_give_finite_figures_or_one_plain_sentence(case, data):
    kind = case.split()[0]
    inputs, typed = inputs_of(KINDS[kind].Question), dict(TYPED[case])
    for name in data.draw(
        st.lists(st.sampled_from(sorted(set(inputs) - {"plot", "pumps"})), max_size=5)
    ):
        values = NONSENSE
        if span := getattr(inputs[name].read, "__self__", None):
            within = st.sampled_from([span.low, span.high]) | st.floats(span.low, span.high)
            values = data.draw(st.sampled_from([within.map("{:.4f}".format)] * 5 + [NONSENSE]))
        typed[name] = data.draw(values)
    try:
        answer = KINDS[kind].size(read_question(KINDS[kind].Question, typed)[0])
    except UserError as error:
        assert re.fullmatch(r".{10,300}\.", str(error))
    else:
        assert json.dumps(answer.as_json(), allow_nan=False)
        assert not re.search(r"\b(nan|inf)\b", answer.as_text())


@pytest.mark.parametrize("value", ["0", "-5", "-2,5", "nan", "-inf", "1e30", "5 L/min", "''"])
def test_a_bad_value_gets_one_sentence_that_names_its_flag(refusal, value):
    assert refusal(f"spiral --need 3000 --current 0.5 --lift {value}").startswith("--lift '")


def test_missing_values_are_named(refusal):
    assert "--need and --current" in refusal("spiral --lift 5")


@pytest.mark.parametrize("kind", KINDS)
def test_help_shows_default_units_and_an_example_that_works(kind, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["size", kind, "--help"])
    shown = capsys.readouterr().out
    assert "--lift N[m] " in shown
    assert main(words_of(re.search(r"spiralwatch (size \w+ --.*?)\n\n", shown, re.S)[1])) == 0
    assert "cannot work" not in capsys.readouterr().out


def test_the_manuals_commands_print_what_it_shows(capsys, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(HERE, "tests/sizing")
    examples = re.findall(r"^\$ spiralwatch ((?:.*\\\n)*.*)\n((?:[^$`].*\n)*)", MANUAL, re.M)
    assert len(examples) == MANUAL.count("$ spiralwatch") > 3
    for command, shown in examples:
        assert main(words_of(command)) == 0
        printed = capsys.readouterr().out
        assert set(shown.splitlines()) - {"", "…"} <= set(printed.splitlines())
        if lines := printed.partition("of the site file\n")[2]:
            assert reference_pump(**tomllib.loads(lines)).kind == command.split()[1]


def test_the_manual_has_every_flag():
    flags = {one.flag for kind in KINDS.values() for one in inputs_of(kind.Question).values()}
    assert flags <= set(re.findall(r"`(--[a-z-]+)", MANUAL))
