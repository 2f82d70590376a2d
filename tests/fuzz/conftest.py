import pytest

from tests.fuzz.scratch import Scratch


@pytest.fixture
def scratch(tmp_path):
    with Scratch(tmp_path) as made:
        yield made
