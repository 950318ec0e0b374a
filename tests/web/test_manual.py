"""The Python that the manual shows and offers really works."""

import doctest
import importlib
import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)[1]


def test_each_name_offered_to_programs_exists():
    rows = re.findall(r"^\| `(spiralwatch\..*?)` \| (.*?) \|", (DOCS / "api.md").read_text(), re.M)
    offered = [(module, name) for module, names in rows for name in re.findall(r"\w+", names)]
    assert len(offered) > 10
    assert [
        pair for pair in offered if not hasattr(importlib.import_module(pair[0]), pair[1])
    ] == []


def test_the_example_program_adds_up_a_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"2026-06-01T12:{minute:02}:00Z,5,120\n" for minute in range(30))
    Path("readings.csv").write_text(f"time,rpm,flow_lph\n{rows}")
    exec(block("api.md", "python"), {})
    assert capsys.readouterr().out == "60.0 []\n"


def test_the_worked_flow_is_what_the_code_gives():
    example = doctest.DocTestParser().get_doctest(
        block("technician/formulas.md", "pycon"), {}, "", "", 0
    )
    assert tuple(doctest.DocTestRunner().run(example)) == (0, 2)
