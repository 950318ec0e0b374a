import pytest
from hypothesis import HealthCheck, settings

from spiralwatch.storage.journal import Journal
from tests.servers import InfluxDB, Mosquitto

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture
def influx(tmp_path):
    with InfluxDB(tmp_path / "influxdb") as server:
        yield server


@pytest.fixture
def journal(tmp_path):
    opened = Journal(tmp_path / "data")
    yield opened
    opened.close()
