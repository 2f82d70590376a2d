import pytest

from circadiand.records import Reading
from circadiand.store.faults import DiskError

READINGS = [Reading(600 + 30 * at, 30, "pim", activity=5.0) for at in range(500)]


async def test_on_a_full_store_a_stream_waits_in_memory_and_a_download_is_refused(home):
    home.open({"driver": "polar", "address": "A0:9E:1A:00:00:01", "mode": "live"})
    db = home.gateway.worker.store._db
    db.execute("PRAGMA max_page_count = 1")  # SQLite makes that its present size
    await home.inbox.commit(READINGS)
    with pytest.raises(DiskError, match="full"), home.inbox.backlog():
        await home.inbox.commit(READINGS)
    assert await home.readings() == []
    assert {"disk", "engine"} <= (await home.gateway.status())["problems"].keys()
    db.execute("PRAGMA max_page_count = 1000")
    await home.inbox.save_if_due()
    assert await home.readings() == READINGS
