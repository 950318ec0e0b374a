import json

import pytest

from spiralwatch import firmware_files
from spiralwatch.config import parse_site
from spiralwatch.errors import UserError


def test_all_of_the_firmware_compiles_and_its_id_follows_its_content():
    sources = firmware_files.source_files()
    files = firmware_files.compiled(sources)
    assert [name for name in files if not name.endswith(".mpy")] == ["main.py"]
    assert files["pumpmath/spiral.mpy"].startswith(b"M\x06")
    changed = firmware_files.compiled(sources | {"pumpnode/led.py": b"changed = True"})
    assert firmware_files.firmware_id(changed) != firmware_files.firmware_id(files)


def test_only_the_formulas_that_the_firmware_leads_to_are_compiled():
    formulas = b"def first(): second()\ndef second(): return 'kept'\ndef sizing(): first()\n"
    sources = {"pumpmath/f.py": formulas, "pumpnode/n.py": b"from pumpmath.f import first as f"}
    compiled = firmware_files.compiled(sources)["pumpmath/f.mpy"]
    assert b"kept" in compiled and b"sizing" not in compiled


def test_code_that_micropython_cannot_parse_is_named():
    with pytest.raises(UserError, match=r"cannot compile pumpnode/new\.py"):
        firmware_files.compiled({"pumpnode/new.py": b"match 1:\n    case 1: pass"})


def test_secrets_go_only_in_the_link_file(tmp_path):
    document = {
        "wifi": {"ssid": "Sítio", "password": "wifi-secret"},
        "mqtt": {"board_host": "pi.local"},
        "pumps": {"ondas": {"password": "pump-secret"}},
    }
    site = parse_site(document, tmp_path)
    link = json.loads(firmware_files.link_json(site, site.pump(None), 1.5))
    assert (link["ssid"], link["host"], link["password"]) == ("Sítio", "pi.local", "pump-secret")
    assert b"secret" not in firmware_files.settings_json(site.pump(None))


@pytest.mark.parametrize(
    ("mqtt", "complaint"),
    [
        ({"tls": True}, "needs mqtt.ca_file"),
        ({"ca_file": "gone.pem"}, "cannot be read"),
        ({"ca_file": __file__}, "holds no PEM certificate"),
    ],
)
def test_a_board_is_never_left_without_the_authority_that_tls_needs(tmp_path, mqtt, complaint):
    with pytest.raises(UserError, match=complaint):
        firmware_files.authority_der(parse_site({"mqtt": mqtt}, tmp_path))
