import pytest

from tests.servers import need


@pytest.fixture(autouse=True)
def micropython():
    """The simulator would fall back to CPython, and these tests are about the real thing."""
    need("micropython")
