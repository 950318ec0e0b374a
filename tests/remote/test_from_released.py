"""A board that the released version flashed takes this firmware over the air."""

import os
import shutil
import subprocess
import sys

from spiralwatch import firmware_files
from tests.released import released_tree
from tests.remote.site import Installed
from tests.sender import START
from tests.servers import need

FLASH = f"""
import sys, pathlib
from spiralwatch import config, firmware_files
site = config.load_site(pathlib.Path(sys.argv[1]))
for name, data in firmware_files.board_files(site, site.pump("ondas"), {START}).items():
    path = pathlib.Path(sys.argv[2], name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
"""


def flash_released(site):
    """With that version's own compiler, loader, settings and keys."""
    tree, flash = released_tree(), site.board.flash
    shutil.rmtree(flash / "a")
    path = {"PYTHONPATH": f"{tree / 'host'}{os.pathsep}{tree / 'shared'}"}
    command = [sys.executable, "-c", FLASH, site.site_file, flash]
    subprocess.run(command, env=os.environ | path, cwd=tree, check=True)
    assert (flash / "a/pumpnode/uplink_dialer.mpy").exists()


def test_it_keeps_its_spool_and_total_and_goes_on_taking_settings(tmp_path):
    need("micropython")
    with Installed(tmp_path, tls=True, prepare=flash_released, current_meter=False) as site:
        board = site.board
        site.reach("settings", "done")  # the host has keys for it that are new
        before = site.report()
        site.updates.offer_firmware()
        site.until(lambda: len(board.record.boots) == 3, 5)
        old = len(board.record.committed)
        assert site.reach("firmware", "done").offered != before["firmware"]
        after = site.report()
        assert after["stream"] == before["stream"]
        assert after["settings"] == firmware_files.settings_id(site.site.pump("ondas"))
        site.edit(magnets=1, flow_factor=0.9)
        site.reach("settings", "done")
        readings = site.assert_every_reading_arrives()
    assert (board.flash / "slot").read_text() == "b"
    assert board.record.boots == ["power_on"] + ["reset"] * 3
    assert "MemoryError" not in board.console.read_text()
    assert [reading.seq for reading in readings] == list(range(len(readings)))
    assert 10 < readings[old - 1].total_l <= readings[old].total_l < readings[-1].total_l
