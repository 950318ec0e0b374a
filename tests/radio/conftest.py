import contextlib

import pytest

from tests.radio.farm import Farm


@pytest.fixture
def make_farm(tmp_path):
    with contextlib.ExitStack() as stack:
        yield lambda **options: stack.enter_context(Farm(tmp_path, **options))
