import sys

import pytest

from spiralwatch.firmware_files import firmware_folder
from tests.servers import need

sys.path.append(str(firmware_folder()))  # its pure modules are also tested directly


@pytest.fixture
def micropython():
    """The simulated board would otherwise fall back to CPython."""
    need("micropython")
