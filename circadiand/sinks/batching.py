"""Fills the batches that a gateway sends to the clinic, from its store."""

import logging
from collections.abc import Sequence

from circadiand.errors import MessageError
from circadiand.messages import LARGEST_MESSAGE_BYTES
from circadiand.records import Point
from circadiand.sinks.batches import MOST_POINTS, MOST_STRETCHES, Batch, columns_of, pack
from circadiand.store.results import Results
from circadiand.store.stretch import Stretch

log = logging.getLogger(__name__)

# A new alert waits for at most one batch, which at this size takes about a second at 128 kbit/s.
BATCH_BYTES = 16 * 1024
_BATCH_POINTS = MOST_POINTS // 2  # points of one instant are never parted, so a batch may have a few more


class Batcher:
    def __init__(self, patient: str, timezone: str, results: Results) -> None:
        self.patient = patient
        self._timezone = timezone
        self._results = results

    def greeting(self, batch_id: str, beat: Point | None = None) -> bytes:
        heartbeat = columns_of(Stretch("gateway", beat.time, beat.time, False, [beat])) if beat else None
        batch = Batch(type="results", patient=self.patient, id=batch_id, timezone=self._timezone, heartbeat=heartbeat)
        if (payload := pack(batch)) is None:
            raise MessageError("the heartbeat is too large to send")
        return payload

    def next_batch(self, batch_id: str) -> bytes:
        """Make a batch of what should go first, and record it as sent. Call it inside a transaction."""
        waiting, room = self._results.for_clinic.waiting()[:MOST_STRETCHES], _BATCH_POINTS
        while True:
            stretches = self._fill(waiting, room)
            if payload := self._packed(batch_id, stretches, BATCH_BYTES if room > 1 else LARGEST_MESSAGE_BYTES):
                break
            if room == 1:
                log.warning("a point of %s is too large to be sent to the clinic", stretches[-1].measurement)
                payload = self._packed(batch_id, [part._replace(points=()) for part in stretches], BATCH_BYTES) or b""
                break
            room = max(1, min(room, sum(len(part.points) for part in stretches)) // 2)
        self._results.for_clinic.mark_sent(batch_id, stretches)
        return payload

    def _fill(self, waiting: Sequence[Stretch], room: int) -> list[Stretch]:
        stretches = []
        for stretch in waiting:
            stretches.append(self._results.newest_of(stretch, room))
            if (room := room - len(stretches[-1].points)) <= 0:
                break
        return stretches

    def _packed(self, batch_id: str, stretches: Sequence[Stretch], largest_bytes: int) -> bytes | None:
        batch = Batch(
            type="results",
            patient=self.patient,
            id=batch_id,
            after=self._results.for_clinic.last_batch(),
            timezone=self._timezone,
            stretches=[columns_of(stretch) for stretch in stretches],
        )
        return pack(batch, largest_bytes)
