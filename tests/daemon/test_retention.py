"""Pruning, and what comes after it: late data, a new method, a report and an export."""

import io
import shutil

import pytest

from circadiand.config.settings import Retention
from circadiand.daemon import retention
from circadiand.daemon.upkeep.export import write_csv
from circadiand.daemon.upkeep.report_case import stored
from circadiand.records import Reading
from circadiand.times import DAY
from tests.support.gateway import Mirror, add, catch_up, new_pipeline, opened, scores
from tests.support.recordings import NOON, disrupted, simulated_steadily

DAYS = 28
# Shorter than a configuration may ask for, so that few days need scoring.
KEEP = Retention.model_construct(epochs_days=4, readings_days=8)
READINGS = disrupted([r._replace(seconds=300) for r in simulated_steadily(DAYS)[::5]], from_day=DAYS - 4)


def pipeline(store, **settings):
    return new_pipeline(store, measures=None, **settings)


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    with opened(folder := tmp_path_factory.mktemp("scored")) as store:
        add(store, READINGS)
        catch_up(pipeline(store))
    return folder


@pytest.fixture
def store(scored, tmp_path, monkeypatch):
    monkeypatch.setattr(retention, "LEAD_IN_SECONDS", 7 * DAY)
    with opened(shutil.copytree(scored, tmp_path / "state")) as store:
        yield store


def prune(store, influxdb):
    with store.transaction():
        retention.prune(store, KEEP, influxdb=influxdb)


def count(store, table):
    return store._db.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def test_what_influxdb_lacks_is_kept_and_with_no_influxdb_it_is_not(store):
    before = scores(store)
    prune(store, influxdb=True)
    assert scores(store) == before
    prune(store, influxdb=False)
    assert scores(store)["day"] == before["day"]
    assert 4 * 288 <= len(scores(store)["epoch"]) <= 5 * 288
    assert count(store, "point_outbox") == count(store, "results")
    assert count(store, "checkpoints") <= 4 + 3
    assert [event.kind for event in store.alerts.undelivered()] == ["rhythm_decline"]


def test_a_new_method_finds_the_baseline_in_a_pruned_journal_and_changes_no_day_or_alert(store, tmp_path):
    days, events = store.results.points("day"), store.alerts.events()
    prune(store, influxdb=False)
    assert store.journal.between(NOON + 10 * DAY, NOON + 12 * DAY) == []
    catch_up(pipeline(store, sleep_threshold=20))
    assert (store.results.points("day"), store.alerts.events()) == (days, events)
    assert store.results.points("epoch")[0].time == store.journal.sealed_before
    prune(store, influxdb=False)
    assert len(stored(tmp_path / "state").days) == len(days)
    assert write_csv(store, "epoch", io.StringIO()) >= 4 * 288


def test_late_data_for_a_pruned_stretch_correct_influxdb(store):
    mirror = Mirror()
    mirror.drain(store)
    prune(store, influxdb=True)
    late = [reading._replace(off_body=1.0) for reading in READINGS[-8 * 288 :][:24]]
    assert "tap" in mirror["epoch", late[9].time]
    add(store, late)
    catch_up(pipeline(store))
    mirror.drain(store)
    assert "tap" not in mirror["epoch", late[9].time]
    assert sum(measurement == "epoch" for measurement, _ in mirror) == len(READINGS)


def test_an_old_file_that_is_read_again_does_not_bring_back_what_was_pruned(store):
    prune(store, influxdb=False)
    rows = count(store, "readings")
    add(store, [*READINGS, Reading(NOON + 12 * DAY, 600, temperature=33.0)])
    assert (count(store, "readings"), store.journal.stale_from) == (rows, None)


async def test_the_running_gateway_prunes(home, scored, tmp_path):
    shutil.copytree(scored, home.state)
    home.open({"driver": "folder", "path": tmp_path / "in"}, retention={"epochs_days": 14})
    home.gateway._pipeline = pipeline(home.gateway.worker.store)
    await home.gateway._round()
    assert 14 * 288 <= len(home.gateway.worker.store.results.points("epoch")) <= 15 * 288
