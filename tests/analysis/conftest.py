import argparse

import pytest

from spiralwatch.analysis import flags
from spiralwatch.cli import main, replay


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Run a command in the test's folder. Gives what it printed, or with `fails` its complaint."""
    monkeypatch.chdir(tmp_path)

    def run(*words, fails=False):
        status = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert bool(status) == fails, err
        return err if fails else out

    return run


@pytest.fixture
def read(tmp_path):
    """The readings and the notes of a file with this content, given the flags of `replay`."""
    parser = argparse.ArgumentParser()
    replay.add_arguments(parser)

    def read(content, *words):
        path = tmp_path / "log.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        readings = flags.chosen_file(parser.parse_args([str(path), *words]), None)
        return list(readings), " ".join(readings.notes)

    return read
