"""Batches of results, parsed and then stored in a scratch store, and their receipts."""

import sqlite3
import zlib
from contextlib import closing

from circadiand import messages
from circadiand.clinic.results.field_types import conforming
from circadiand.clinic.results.intake import Intake
from circadiand.clinic.results.schema import MIGRATIONS
from circadiand.clinic.results.store import ResultsStore
from circadiand.errors import MessageError
from circadiand.sinks.influx_client import line_of
from circadiand.store.stretch import LAST_INSTANT
from tests.fuzz.sanity import check_json
from tests.fuzz.scratch import PATIENT, ZONE, Scratch, undone

_BATCH = (
    b"""{"type": "results", "patient": "p1", "id": "b1", "timezone": "%b", "stretches": [
{"measurement": "epoch", "first": 1700000000, "last": 1700090000, "replaces": true, "times": [1700000000, 1700080000],
"fields": [{"name": "activity", "values": [1.5, null]}, {"name": "worn", "values": [1, 0]}]},
{"measurement": "day", "first": 1700000000, "last": 1700000000, "times": [1700000000],
"fields": [{"name": "ri", "values": [0.5]}, {"name": "valid", "values": [true]}]},
{"measurement": "device", "first": 5, "last": 9, "times": [7], "fields": [{"name": "problem", "values": ["x"]}],
"tags": [{"name": "device", "values": ["polar"]}]}],
"heartbeat": {"measurement": "gateway", "first": 9, "last": 9, "times": [9],
"fields": [{"name": "concern", "values": [4]}]}}""".replace(b"\n", b" ")
    % ZONE.encode()
)
TEXTS = [_BATCH, _BATCH + b"\n" + _BATCH.replace(b'"b1"', b'"b2"').replace(b"true,", b"false,")]
PAYLOADS = [zlib.compress(_BATCH)]
RECEIPTS = [b'{"type": "result_receipt", "patient": "p1", "id": "b1", "holds": "b0", "refusal": null}']


def text(data: bytes, _: Scratch) -> None:
    """A batch a line. Damage to compressed bytes seldom passes the checksum, so these are compressed afterwards."""
    _store([zlib.compress(line) for line in data.split(b"\n")])


def payload(data: bytes, _: Scratch) -> None:
    _store([data])


def receipt(data: bytes, scratch: Scratch) -> None:
    found = messages.parse(messages.RESULT_RECEIPT, data, PATIENT)
    with undone(scratch.gateway):
        scratch.gateway.results.resume_clinic_after(found.holds)


def _store(payloads: list[bytes]) -> None:
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
        db.executescript(";".join(MIGRATIONS))
        store = ResultsStore(db)
        for each in payloads:
            answer = Intake(store, 14, forwarding=True).take(PATIENT, each)
            assert messages.parse(messages.RESULT_RECEIPT, answer.model_dump_json().encode(), PATIENT) == answer
            if answer.refusal:
                raise MessageError(answer.refusal)
        times = list(store.epochs(PATIENT, 0, LAST_INSTANT + 1).time)
        assert times == sorted(set(times))
        check_json([store.trends(9), store.courses(), store.points(PATIENT, "day"), store.points(PATIENT, "device")])
        while entry := store.outbox.next_waiting():
            for line in filter(None, (line_of(conforming(point), PATIENT) for point in entry.stretch.points)):
                assert ("\n" in line, f"patient={PATIENT}" in line.split(" ")[0].split(",")) == (False, True)
            store.outbox.settle(entry, entry.stretch._replace(replaces=False, points=()), None)
