import importlib.metadata
import os
import re
import subprocess
import sys

import pytest

from spiralwatch.cli import COMMANDS, main


def test_the_version_is_that_of_the_installed_package(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"spiralwatch {importlib.metadata.version('spiralwatch')}\n"


def test_every_command_gives_its_help_with_no_extra_installed():
    program = """
import contextlib, sys
from spiralwatch import cli
sys.modules.update(dict.fromkeys(cli._EXTRA_WITH))
for name in cli.COMMANDS:
    with contextlib.suppress(SystemExit):
        cli.main([name, "--help"])
"""
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert printed.stderr == ""
    assert re.findall(r"^usage: spiralwatch (\w+)", printed.stdout, re.M) == list(COMMANDS)


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("size spiral --lift 9,6 --need 3 m³/day --current 0,525", b" N.m"),
        ("size centrifugal --help", b"m3/h"),
    ],
)
def test_size_survives_an_ascii_terminal(words, shown):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "spiralwatch", *words.split()]
    printed = subprocess.run(command, env=os.environ | ascii_only, capture_output=True, check=True)
    assert shown in printed.stdout and printed.stdout.isascii() and b"?" not in printed.stdout
