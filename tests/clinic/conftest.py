from contextlib import closing

import pytest

from tests.support.clinic import Webhook


@pytest.fixture
def webhook():
    with closing(Webhook()) as server:
        yield server
