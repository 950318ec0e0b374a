import json
import shlex

import pytest

from spiralwatch.cli import main


@pytest.fixture
def size(capsys):
    """Runs `spiralwatch size … --json` and gives its answer."""

    def size(line):
        status = main(["size", *shlex.split(line), "--json"])
        printed = capsys.readouterr()
        assert (status, printed.err) == (0, "")
        return json.loads(printed.out)

    return size


@pytest.fixture
def refusal(capsys):
    """Runs `spiralwatch size …` and gives the one line with which it refuses."""

    def refusal(line):
        assert main(["size", *shlex.split(line)]) == 1
        printed = capsys.readouterr()
        assert (printed.out, printed.err.count("\n")) == ("", 1)
        return printed.err

    return refusal
