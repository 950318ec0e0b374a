import pytest

from spiralwatch.service import home_assistant


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr(home_assistant, "LOOK_EVERY_S", 0.05)
    monkeypatch.setattr(home_assistant, "REPEAT_EVERY_S", 0.3)
