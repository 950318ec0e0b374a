"""What a program on a computer could import from the released firmware, it still can."""

import ast
import json
import subprocess
import sys

import pytest

from pumpnode.moved import MOVED
from spiralwatch import firmware_files
from tests.released import released_tree
from tests.servers import need
from tests.test_released_names import defined

# `boot` and `hardware` need a `machine` and a `network`, of which importing them asks only this.
PROGRAM = """
import json, sys
sys.path[:0] = {folders!r}
class Chip:
    Pin = I2C = None
sys.modules["machine"] = sys.modules["network"] = Chip
import pumpnode.spool
from pumpnode import uplink
from pumpnode.storing.spool import Spool
assert pumpnode.spool.Spool is Spool and uplink.Uplink
gone = []
for module, names in {wanted!r}:
    owner = __import__(module, None, None, ("*",))
    for name in names:
        owner = getattr(owner, name, Chip)
    if owner is Chip:
        gone.append([module] + names)
print(json.dumps(gone))
"""


def public_names(body):
    for name, node in defined(body):
        if not name.startswith("_") and name != "TYPE_CHECKING":
            yield [name]
            if isinstance(node, ast.ClassDef):
                yield from ([name, *inner] for inner in public_names(node.body))


@pytest.mark.parametrize("python", ["micropython", "cpython"])
def test_every_released_name_is_still_there(python):
    wanted = [
        (f"pumpnode.{file.stem}", names)
        for file in (released_tree() / "firmware/pumpnode").glob("[a-z]*.py")
        for names in public_names(ast.parse(file.read_bytes()).body)
    ]
    firmware = firmware_files.firmware_folder()
    program = PROGRAM.format(
        folders=[str(firmware), str(firmware.parent / "shared")], wanted=wanted
    )
    command = need(python) if python == "micropython" else sys.executable
    printed = subprocess.check_output([command, "-c", program])
    assert len(wanted) > 100 and json.loads(printed) == []


def test_the_table_of_old_paths_is_not_copied_to_a_board():
    assert MOVED and "pumpnode/moved.py" not in firmware_files.source_files()
