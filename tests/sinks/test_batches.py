import random
import tracemalloc
import zlib

import pytest

from circadiand.errors import MessageError
from circadiand.records import Point
from circadiand.sinks.batches import unpack
from circadiand.sinks.batching import BATCH_BYTES
from circadiand.store.stretch import Stretch
from tests.support.recordings import NOON
from tests.support.results import epochs, next_batch, payload_of, raw_batch


def field(value, name="activity"):
    return {"fields": [{"name": name, "values": [value]}]}


def test_values_keep_their_types_and_their_last_digit():
    values = [1, 1.0, True, "1", -0.0, 0.1 + 0.2, 1e22, 2**63 - 1, 'é "\\\n']
    points = [Point("novel", NOON + at, {"x": value}, (("event", f"e{at}"),)) for at, value in enumerate(values)]
    stretch = Stretch("novel", 0, 2 * NOON, True, [*points, Point("novel", NOON + 99, {"y": 1})])
    assert repr(unpack(payload_of(stretch), "p017").stretches[0].stretch()) == repr(stretch)


def test_keys_of_a_newer_gateway_are_let_through():
    batch = unpack(raw_batch({"added": [1]}, added={"a": 1}), "p017")
    assert batch.stretches[0].stretch().points == [Point("epoch", NOON, {"activity": 1.5})]


_FULL = {"measurement": "epoch", "first": 0, "last": 9, "times": [1] * 1500}
REFUSED = {
    "over 65536 bytes": random.Random(0).randbytes(70_000),
    "not compressed": b'{"type": "results"}',
    "cut short": raw_batch()[:-3],
    "bytes after its end": raw_batch() + b"x",
    "Invalid JSON": zlib.compress(b"[" * 100_000),
    "names the patient p018": raw_batch(patient="p018"),
    "over 2000 points": raw_batch(stretches=[_FULL, _FULL]),
    "at most 2000 items": raw_batch({"times": [1] * 100_000}),
    "at most 100 items": raw_batch(stretches=[_FULL | {"times": []}] * 101),
    "finite": raw_batch(field(float("nan"))),
    "valid number": raw_batch(field([1])),
    "valid integer": raw_batch({"times": [str(NOON)]}),
    "less than or equal": raw_batch({"last": 2**40}),
    "greater than or equal": raw_batch({"first": -1}),
    "not in order": raw_batch({"times": [NOON + 1]}),
    "one value for each": raw_batch({"times": []}),
    "is patient or time": raw_batch({"tags": [{"name": "patient", "values": ["p018"]}]}),
    "measurement: String should match": raw_batch({"measurement": 'epoch" WHERE 1=1 --'}),
    "name: String should match": raw_batch(field(1, "a b")),
    "values.0: String should match": raw_batch({"tags": [{"name": "event", "values": ["a,patient=p018"]}]}),
    "not one gateway point": raw_batch(heartbeat=_FULL),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_batch_is_refused_with_its_cause(cause):
    with pytest.raises(MessageError, match=cause):
        unpack(REFUSED[cause], "p017")


def test_an_over_compressed_batch_is_never_inflated():
    bomb = zlib.compress(bytes(60 * 2**20))
    tracemalloc.start()
    try:
        with pytest.raises(MessageError, match="inflates to over"):
            unpack(bomb, "p017")
        assert tracemalloc.get_traced_memory()[1] < 4 * 2**20
    finally:
        tracemalloc.stop()


def test_batches_stay_small_and_a_point_that_cannot_go_holds_up_no_other(worker, caplog):
    chance, results = random.Random(0), worker.store.results
    points = [Point("epoch", e.time, {name: chance.random() for name in "abcdefgh"}) for e in epochs(1500)]
    results.for_clinic.follow(True)
    results.replace("epoch", 0, 2 * NOON, points)
    results.add(Point("epoch", NOON + 1, {"long": "x" * 10_001}))
    results.add(Point("epoch", NOON + 2, {f"f{at}": chance.randbytes(4000).hex() for at in range(30)}))
    arrived = []
    while not results.for_clinic.is_empty():
        payload = next_batch(worker.store)
        assert len(payload) <= BATCH_BYTES
        arrived += [point for columns in unpack(payload, "p017").stretches for point in columns.stretch().points]
    assert sorted(arrived) == points
    assert ("cannot be sent" in caplog.text, "too large" in caplog.text) == (True, True)
