import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from spiralwatch.config import load_site
from spiralwatch.errors import UserError
from spiralwatch.provision.site_edit import set_pump_values

SITE = """\
# Fazenda São João
[pumps.ondas]
Lift_M = 10  # to the tank's rim

# The pump below the ford
[pumps.baixo]
lift_m = 6
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "site.toml").write_text(SITE, encoding="utf-8")
    return tmp_path / "site.toml"


def test_values_change_and_every_comment_stays_where_it_was(path):
    site = set_pump_values(path, "ondas", {"lift_m": 9.5, "flow_factor": 1.04})
    assert path.read_text(encoding="utf-8") == SITE.replace(
        "10  # to the tank's rim\n", "9.5  # to the tank's rim\nflow_factor = 1.04\n"
    )
    assert site == load_site(path)
    assert not set_pump_values(path, "ondas", {"flow_factor": None}).pumps["ondas"].calibrated


@pytest.mark.parametrize(
    ("pump", "values", "cause"),
    [
        ("ondas", {"flow_factor": 0}, "must be from 0.05"),
        ("ondas", {"flow_factr": 1}, "did you mean flow_factor"),
        ("onda", {"flow_factor": 1}, "did you mean ondas"),
    ],
)
def test_an_edit_that_would_not_load_is_refused_and_changes_nothing(path, pump, values, cause):
    with pytest.raises(UserError, match=cause):
        set_pump_values(path, pump, values)
    assert path.read_text(encoding="utf-8") == SITE


@pytest.mark.parametrize(
    "saved",
    [
        SITE.replace("\n", "\r\n").encode("utf-16"),
        SITE.replace("= 10", "= 10,0").encode("cp1252"),
        b"[PUMPS.ondas]\nlift_m = 10",
        b"pumps.ondas.lift_m = 10\npumps.baixo.lift_m = 6\n[web]\n",
        b"[pumps]\nondas = { lift_m = 10 }\n",
        b"[pumps.baixo]\n[web]\n[pumps.ondas]\n[mqtt]\n",
    ],
)
def test_a_file_is_edited_however_it_was_written(path, saved):
    path.write_bytes(saved)
    set_pump_values(path, "ondas", {"flow_factor": 1.1})
    pump = load_site(path).pumps["ondas"]
    assert (pump.lift_m, pump.flow_factor) == (10, 1.1)
    assert (b"\r" in path.read_bytes()) == (b"\r" in saved)


def test_a_link_and_the_permissions_are_kept(path):
    path.chmod(0o640)
    link = path.with_name("link.toml")
    link.symlink_to(path)
    set_pump_values(link, "baixo", {"magnets": 4})
    assert load_site(path).pumps["baixo"].board.magnets == 4
    assert path.stat().st_mode & 0o777 == 0o640


def test_a_write_that_fails_leaves_the_file_as_it_was(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        set_pump_values(path, "ondas", {"magnets": 4})
    assert [file.read_text(encoding="utf-8") for file in path.parent.iterdir()] == [SITE]


def test_edits_at_the_same_time_all_count(path):
    path.write_text("".join(f"[pumps.p{n}]\n" for n in range(8)))
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda n: set_pump_values(path, f"p{n}", {"magnets": n + 2}), range(8)))
    assert [pump.board.magnets for pump in load_site(path).pumps.values()] == list(range(2, 10))
