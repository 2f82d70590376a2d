"""Both ends of the path of results, driven by hand with no broker between them."""

import json
import secrets
import zlib

from circadiand.records import Point
from circadiand.sinks.batches import Batch, columns_of, pack
from circadiand.sinks.batching import Batcher
from tests.support.recordings import NOON


def epochs(count, start=NOON, step=60, **fields):
    return [Point("epoch", start + step * at, {"activity": float(at), **fields}) for at in range(count)]


def payload_of(*stretches, patient="p017", after=None, batch_id=None, timezone="UTC"):
    columns = [columns_of(stretch) for stretch in stretches]
    batch_id = batch_id or secrets.token_hex(4)
    return pack(Batch(type="results", patient=patient, id=batch_id, after=after, timezone=timezone, stretches=columns))


def raw_batch(stretch=None, **keys):
    """A batch with one stretch of one epoch, in which any key can be changed, past any check."""
    columns = {"measurement": "epoch", "first": NOON, "last": NOON, "times": [NOON]}
    columns |= {"fields": [{"name": "activity", "values": [1.5]}]} | (stretch or {})
    batch = {"type": "results", "patient": "p017", "id": "b1", "timezone": "UTC", "stretches": [columns]}
    return zlib.compress(json.dumps(batch | keys, separators=(",", ":")).encode())


def next_batch(store):
    with store.transaction():
        return Batcher("p017", "UTC", store.results).next_batch(secrets.token_hex(8))


def greet(store, intake):
    receipt = intake.take("p017", Batcher("p017", "UTC", store.results).greeting("hello"))
    with store.transaction():
        store.results.resume_clinic_after(receipt.holds)


def carry_all(store, intake):
    """Sends until the gateway's outbox is empty, and returns the payloads."""
    greet(store, intake)
    sent = []
    while not store.results.for_clinic.is_empty():
        sent.append(next_batch(store))
        receipt = intake.take("p017", sent[-1])
        assert (receipt.refusal, receipt.holds) == (None, receipt.id)
        with store.transaction():
            store.results.resume_clinic_after(receipt.holds)
    return sent


class Merging(dict):
    """Takes the clinic's outbox as InfluxDB does: fields merge, and only an erasure removes one."""

    def drain(self, results):
        with results.transaction():
            while entry := results.outbox.next_waiting():
                measurement, first, last, replaces, points = entry.stretch
                for key in [key for key in self if replaces and key[0] == measurement and first <= key[1] <= last]:
                    del self[key]
                for point in points:
                    self.setdefault((measurement, point.time), {}).update(point.fields)
                results.outbox.settle(entry, entry.stretch._replace(replaces=False, points=()), None)
        return self

    def points(self, measurement):
        return [Point(*key, self[key]) for key in sorted(self) if key[0] == measurement]
