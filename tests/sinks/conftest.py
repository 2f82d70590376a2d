from contextlib import closing

import pytest

from circadiand.store.store import StoreWorker
from tests.support.gateway import opened


@pytest.fixture
def worker(tmp_path):
    with opened(tmp_path / "state") as store, closing(StoreWorker(store)) as worker:
        yield worker
