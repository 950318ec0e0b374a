import pytest

from spiralwatch.cli import main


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
