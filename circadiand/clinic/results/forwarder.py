"""Writes the results that the clinic has taken to InfluxDB, from its outbox."""

import asyncio
import logging
import math
from collections import deque

from circadiand.clinic.results.field_types import conforming
from circadiand.clinic.results.outbox import Entry
from circadiand.clinic.results.store import ResultsStore
from circadiand.config.settings import InfluxDB
from circadiand.sinks.base import Report
from circadiand.sinks.influx_client import (
    DELETION_REFUSED,
    POINTS_REFUSED,
    TIMEOUT_SECONDS,
    InfluxClient,
    RetryTimer,
    line_of,
    open_session,
)
from circadiand.store.worker import Worker
from circadiand.supervision import pause
from circadiand.times import DAY, MINUTE

log = logging.getLogger(__name__)

# Enough to find two bad points among a thousand. A stretch with more is searched later, when nothing else waits.
_MOST_REQUESTS = 40


class Forwarder:
    def __init__(self, settings: InfluxDB, worker: Worker[ResultsStore]) -> None:
        self._settings = settings
        self._worker = worker
        self._outbox = worker.store.outbox
        self._retry_points = RetryTimer(DAY)
        self._retry_erasures = RetryTimer(MINUTE)
        self._to_retry: deque[int] = deque()

    async def run(self, news: asyncio.Event, report: Report) -> None:
        async with open_session(self._settings, TIMEOUT_SECONDS) as session:
            client = InfluxClient(self._settings, session)
            while True:
                news.clear()
                if entry := await self._worker.transact(self._outbox.next_waiting):
                    await self._write(client, entry, _MOST_REQUESTS, report)
                elif self._to_retry:
                    if entry := await self._worker.transact(self._outbox.entry, self._to_retry[0]):
                        await self._write(client, entry, math.inf, report)
                    self._to_retry.popleft()
                elif (seconds := min(self._retry_points.seconds_left, self._retry_erasures.seconds_left)) > 0:
                    await pause(seconds, unless=news)
                else:
                    await self._queue_retries(client)

    async def _queue_retries(self, client: InfluxClient) -> None:
        if self._retry_points.seconds_left <= 0:
            self._to_retry += await self._worker.transact(lambda: self._outbox.set_aside_tickets(erasures=False))
            self._retry_points.restart()
        if self._retry_erasures.seconds_left <= 0:
            tickets = await self._worker.transact(lambda: self._outbox.set_aside_tickets(erasures=True))
            first = await self._worker.transact(self._outbox.entry, tickets[0]) if tickets else None
            if first and not await client.refusal_to_delete(first.patient):
                self._to_retry += tickets
            self._retry_erasures.restart(failed=bool(tickets))

    async def _write(self, client: InfluxClient, entry: Entry, most_requests: float, report: Report) -> None:
        stretch = entry.stretch
        undeleted = await client.erase(entry.patient, *stretch[:3]) if stretch.replaces else None
        refused = await client.write(await self._worker.run(lambda: _lines(entry)), most_requests)
        refusal: str | None = None
        if undeleted:  # its points are all kept, to be written again after the deletion
            left, refusal = stretch, f"{DELETION_REFUSED}: {undeleted}"
        else:
            left = stretch._replace(replaces=False, points=[stretch.points[at] for at in sorted(refused)])
            refusal = next((f"{POINTS_REFUSED}: {reason}" for reason in refused.values()), None)

        def record() -> tuple[str, str] | None:
            self._outbox.settle(entry, left, refusal)
            return self._outbox.any_refusal()

        standing = await self._worker.transact(record)
        report(f"for {standing[0]}, {standing[1]}" if standing else None)


def _lines(entry: Entry) -> list[str]:
    points = [conforming(point) for point in entry.stretch.points]
    pairs = zip(entry.stretch.points, points, strict=True)
    if dropped := {name for sent, kept in pairs for name in sent.fields.keys() - kept.fields.keys()}:
        log.warning("%s has sent %s with the wrong type, which is not written", entry.patient, min(dropped))
    return [line_of(point, entry.patient) for point in points]
