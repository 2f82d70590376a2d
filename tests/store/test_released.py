"""Stores as released versions wrote them, from simulated data."""

import json
import lzma

import pytest

from circadiand.store import schema
from circadiand.store.damage import inspect
from circadiand.store.store import FILE_NAME
from tests.store.released.write import DEVICE, FOLDER, contents
from tests.support.life import WELL, in_bed, life
from tests.support.recordings import simulated

FIRST_KEPT = 4


@pytest.mark.parametrize("number", range(FIRST_KEPT, len(schema.MIGRATIONS) + 1))
async def test_it_opens_whole_and_monitoring_goes_on(home, number):
    held = json.loads((FOLDER / f"format-{number}.json").read_text())
    home.state.mkdir()
    (home.state / FILE_NAME).write_bytes(lzma.decompress((FOLDER / f"format-{number}.sqlite3.xz").read_bytes()))
    home.open(DEVICE)
    inspect(home.state)
    assert contents(home.gateway.worker.store) == held
    await home.inbox.commit(simulated(days=14, minutes=5)[13 * 288 :])
    await home.gateway.catch_up()
    status = await home.gateway.status()
    assert (status["date"], status["alert_stages"]) == ("2025-01-19", held["alerts"])
    assert [event.id for event in home.gateway.worker.store.alerts.undelivered()] == held["undelivered"][0]
    assert status["baseline_ri"] == pytest.approx(held["baseline_ri"], abs=0.02)


async def test_an_upgrade_pages_nobody_about_the_past(home):
    """The old version had scored two days in bed and a recovery, for which it had no rule."""
    home.open(DEVICE)
    store = home.gateway.worker.store
    await home.inbox.commit(in_bed(life((15, WELL)), 8, 10))
    await home.gateway.catch_up()
    store._db.executescript("DELETE FROM alert_outbox; DELETE FROM alert_events; DELETE FROM meta WHERE key = 'method'")
    home.open()
    await home.gateway.catch_up()
    alerts = home.gateway.worker.store.alerts
    assert ("not_getting_up" in {event.kind for event in alerts.events()}, alerts.undelivered()) == (True, [])
