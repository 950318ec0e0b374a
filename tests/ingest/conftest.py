import pytest

from tests.ingest.farm import HOUR, Board, Farm


@pytest.fixture
def farm(journal):
    """A farm whose one board has been sending for two hours."""
    farm = Farm(journal)
    farm.board = Board(farm)
    farm.run(2 * HOUR)
    return farm
