import pytest

from tests.service.station import Station


@pytest.fixture
def station(request, tmp_path, broker, capsys):
    """Parametrize it indirectly to add to the site file."""
    with Station(tmp_path, broker, capsys, **getattr(request, "param", {})) as station:
        yield station
