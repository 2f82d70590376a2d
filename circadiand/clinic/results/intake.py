"""Checks a gateway's batch of results, stores it, and says what its receipt must be.

Each batch names the one before it, and is taken only if that is the last that the clinic holds. The receipt always
names the last one held. From it a gateway learns what to send again after this store was lost or restored.
"""

import logging
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from statistics import median_low
from zoneinfo import available_timezones

from circadiand.clinic.results.store import Position, ResultsStore
from circadiand.errors import MessageError
from circadiand.messages import ResultReceipt
from circadiand.sinks.batches import Batch, unpack
from circadiand.store.stretch import Stretch
from circadiand.times import DAY, HOUR

log = logging.getLogger(__name__)

_SPARED_BYTES = 100 * 2**20  # of the disk, for the store of alerts that shares it
_zones = cache(available_timezones)


class Intake:
    def __init__(self, store: ResultsStore, kept_days: int, *, forwarding: bool) -> None:
        self._store = store
        self._kept_days = kept_days
        self._forwarding = forwarding

    def start(self) -> None:
        """Ask for everyone's history if InfluxDB has just been configured, since it has had none of it."""
        with self._store.transaction():
            if self._forwarding and not self._store.meta.get("forwarding"):
                self._store.forget_positions()
            self._store.meta.set("forwarding", "1" if self._forwarding else None)

    def take(self, patient: str, payload: bytes) -> ResultReceipt:
        """Store the whole batch or none of it. It opens its own transactions. `patient` comes from the topic."""
        batch_id = refusal = None
        try:
            batch = unpack(payload, patient)
            batch_id = batch.id
            with self._store.transaction():
                self._take(patient, batch)
        except MessageError as error:
            refusal = str(error)
            log.warning("a batch of results from %s is refused: %s", patient, refusal)
        with self._store.transaction():
            holds = self._store.position(patient).last_batch
        return ResultReceipt(type="result_receipt", patient=patient, id=batch_id, holds=holds, refusal=refusal)

    def _take(self, patient: str, batch: Batch) -> None:
        store = self._store
        if batch.timezone not in _zones():
            raise MessageError(f"the clinic does not know the time zone {batch.timezone}; update its tzdata")
        if store.free_bytes() < _SPARED_BYTES:
            raise MessageError("the clinic's disk is nearly full, and what is left of it is kept for alerts")
        if batch.heartbeat and self._forwarding:
            store.admit(patient, batch.timezone)
            store.outbox.add(patient, batch.heartbeat.stretch())
        held, inherited_until = store.position(patient)
        if not batch.stretches or batch.id == held or batch.after not in (held, None):
            return
        if held and not batch.after and (newest := store.last_epoch(patient)) is not None:
            log.info("%s has a new or restored store, whose results replace those of the same times", patient)
            inherited_until = newest + HOUR
        store.admit(patient, batch.timezone)
        for columns in batch.stretches:
            for stretch in _replacing_inherited(columns.stretch(), inherited_until):
                store.keep(patient, stretch)
                if self._forwarding and (stretch.points or stretch.replaces):
                    store.outbox.add(patient, stretch)
        store.prune(patient, self._kept_days)
        store.move(patient, Position(batch.id, inherited_until))


def _replacing_inherited(stretch: Stretch, inherited_until: int | None) -> Iterator[Stretch]:
    """Cut the stretch so that its points replace what an earlier store of the gateway sent for their time.

    The present store cannot know what that was, and InfluxDB would merge the two. Only unbroken runs of points
    replace anything. Before, after and between them lies history that only the clinic may still have.
    """
    old = [point for point in stretch.points if inherited_until is not None and point.time <= inherited_until]
    if stretch.replaces or not old or any(point.tags for point in old):  # tagged points are events, and only add up
        yield stretch
        return
    gaps = [later.time - earlier.time for earlier, later in pairwise(old)]
    step = min(median_low(gaps or [1]), DAY)
    breaks = [at for at, gap in enumerate(gaps, 1) if gap > 1.5 * step]
    for start, end in pairwise([0, *breaks, len(old)]):
        yield Stretch(stretch.measurement, old[start].time, old[end - 1].time, True, old[start:end])
    if new := stretch.points[len(old) :]:
        yield stretch._replace(first=new[0].time, points=new)
