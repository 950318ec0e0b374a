import pytest

from tests.remote.site import Installed
from tests.servers import need

collect_ignore = ["cuts.py"]  # it runs under MicroPython


@pytest.fixture
def installed(tmp_path):
    need("micropython")
    with Installed(tmp_path) as site:
        yield site
