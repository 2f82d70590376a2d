"""The clinic ends with what the gateway holds, whatever is lost on the way or restored at either end."""

import sqlite3
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from circadiand.clinic.results.intake import Intake
from circadiand.clinic.results.schema import MIGRATIONS
from circadiand.clinic.results.store import ResultsStore
from circadiand.records import Point
from circadiand.sinks import batching
from circadiand.sinks.batches import unpack
from circadiand.store.store import memory_store
from circadiand.times import DAY, HOUR
from tests.support.recordings import NOON
from tests.support.results import Merging, carry_all, epochs, greet, next_batch

SLOTS = 30  # of two hours each, so that they span several blocks


@pytest.fixture
def gateway():
    with memory_store() as store:
        store.results.for_clinic.follow(True)
        yield store


def write(store, points, measurement="epoch", after=0, through=2 * NOON):
    with store.transaction():
        store.results.replace(measurement, after, through, points)


def points_in(payloads, measurement="epoch"):
    stretches = [columns.stretch() for payload in payloads for columns in unpack(payload, "p017").stretches]
    return [point for stretch in stretches for point in stretch.points if point.measurement == measurement]


def copy_of(store):
    copy = sqlite3.connect(":memory:")
    store._db.backup(copy)
    return copy


_FIELDS = st.none() | st.dictionaries(st.sampled_from(["activity", "tap"]), st.sampled_from([1.0, 2.0]), min_size=1)
_CHANGE = st.tuples(st.sampled_from(["epoch", "hour"]), st.integers(0, SLOTS), st.lists(_FIELDS, max_size=12))
_MISHAPS = ["send", "send", "lose batch", "lose receipt", "write influxdb", "back up", "restore", "lose store"]


@settings(max_examples=60)
@given(st.lists(_CHANGE | st.sampled_from(_MISHAPS), min_size=10, max_size=40))
def test_any_mix_of_corrections_and_losses_ends_alike(steps):
    influx = Merging()
    with (
        memory_store() as gateway,
        closing(sqlite3.connect(":memory:", isolation_level=None)) as db,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(batching, "_BATCH_POINTS", 5)
        db.executescript(";".join(MIGRATIONS))
        gateway.results.for_clinic.follow(True)
        intake = Intake(results := ResultsStore(db), 200, forwarding=True)
        backup = empty = copy_of(results)
        for step in steps:
            if isinstance(step, tuple):
                measurement, first, values = step
                times = [NOON + 2 * HOUR * slot for slot in range(first, first + len(values) + 1)]
                points = [Point(measurement, *pair) for pair in zip(times, values, strict=False) if pair[1]]
                write(gateway, points, measurement, times[0] - 1, times[-1] - 1)
            elif step == "write influxdb":
                influx.drain(results)
            elif step == "back up":
                backup = copy_of(results)
            elif step in ("restore", "lose store"):
                (backup if step == "restore" else empty).backup(db)
            elif not gateway.results.for_clinic.is_empty():
                payload = next_batch(gateway)
                receipt = None if step == "lose batch" else intake.take("p017", payload)
                if step == "send":
                    gateway.results.resume_clinic_after(receipt.holds)
                else:
                    greet(gateway, intake)
        carry_all(gateway, intake)
        influx.drain(results)
        for measurement in ("epoch", "hour"):
            assert influx.points(measurement) == gateway.results.points(measurement)
        assert results.points("p017", "hour") == gateway.results.points("hour")
        assert list(results.epochs("p017", 0, 2 * NOON).time) == [p.time for p in gateway.results.points("epoch")]


def test_switching_on_later_sends_the_history_with_days_and_the_newest_first(results, intake):
    with memory_store() as store:
        write(store, history := epochs(2500))
        write(store, [Point("day", NOON, {"ri": 0.5})], "day")
        store.results.add(novel := Point("later_version", NOON, {"novel": True}, (("sort", "a"),)))
        assert store.results.for_clinic.is_empty()
        store.results.for_clinic.follow(True)
        sent = carry_all(store, intake)
    assert (len(points_in(sent[:1], "day")), points_in(sent[:1])[-1]) == (1, history[-1])
    assert (sorted(points_in(sent)), points_in(sent, "later_version")) == (history, [novel])


def test_a_clinic_restored_from_a_backup_is_sent_only_what_came_after_it(gateway, results, intake):
    write(gateway, epochs(2000))
    carry_all(gateway, intake)
    backup = copy_of(results)
    write(gateway, epochs(2010))
    carry_all(gateway, intake)
    backup.backup(results._db)
    assert points_in(carry_all(gateway, intake)) == epochs(2010)[2000:]


def test_a_clinic_that_is_given_an_influxdb_asks_for_the_history(gateway, results):
    write(gateway, epochs(10))
    for forwarding in (False, True):
        (intake := Intake(results, 200, forwarding=forwarding)).start()
        carry_all(gateway, intake)
    assert Merging().drain(results).points("epoch") == epochs(10)
    intake.start()
    assert carry_all(gateway, intake) == []


def test_a_reinstalled_gateway_replaces_its_own_times_and_leaves_the_rest(gateway, results, intake):
    write(gateway, old := epochs(300, tap=0.5))
    carry_all(gateway, intake)
    with memory_store() as reinstalled:
        reinstalled.results.for_clinic.follow(True)
        greet(reinstalled, intake)
        new = epochs(50, old[100].time) + epochs(150, old[200].time)
        write(reinstalled, new)
        carry_all(reinstalled, intake)
    expected = sorted(old[:100] + old[150:200] + new, key=lambda point: point.time)
    assert Merging().drain(results).points("epoch") == expected
    assert list(results.epochs("p017", 0, 2 * NOON).time) == [point.time for point in expected]


def test_each_outbox_holds_back_pruning_until_it_has_delivered(gateway, intake):
    def left_after_pruning():
        gateway.results.prune("epoch", NOON + DAY, spare_undelivered=True)
        return len(gateway.results.points("epoch"))

    def influxdb_takes():
        gateway.results.mark_delivered([ticket for ticket, _ in gateway.results.next_delivery(99)])

    write(gateway, epochs(10))
    influxdb_takes()
    assert left_after_pruning() == 10
    next_batch(gateway)  # which is lost
    assert left_after_pruning() == 10
    write(gateway, epochs(10, tap=0.5))
    carry_all(gateway, intake)
    assert left_after_pruning() == 10
    influxdb_takes()
    assert left_after_pruning() == 0


def test_an_old_correction_is_not_repeated_once_its_points_are_pruned(gateway, results, intake):
    empty = copy_of(results)
    for points in (epochs(10, tap=0.5), epochs(10)):
        write(gateway, points)
        carry_all(gateway, intake)
    influx = Merging().drain(results)
    gateway.results.prune("epoch", NOON + 300, spare_undelivered=False)
    empty.backup(results._db)
    carry_all(gateway, intake)
    assert influx.drain(results).points("epoch") == epochs(10)
