import pytest

from tests.web import chromium
from tests.web.rig import Rig


@pytest.fixture
def rig(journal):
    return Rig(journal)


@pytest.fixture(scope="module")
def browser():
    """For one module: Playwright keeps an event loop running, which other tests must not meet."""
    with chromium.launch() as launched:
        yield launched
