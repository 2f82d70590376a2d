import pytest

from tests.support.desk import open_desk


@pytest.fixture
async def stranger(tmp_path):
    async with open_desk(tmp_path) as visit:
        yield visit


@pytest.fixture
async def nurse(stranger):
    assert (await stranger.sign_in()).status == 200
    return stranger
