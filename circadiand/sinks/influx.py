"""Writes a gateway's results straight to InfluxDB, from its outbox."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence

from circadiand.config.settings import InfluxDB
from circadiand.sinks.base import Report
from circadiand.sinks.heartbeat import Heartbeat, Pulse
from circadiand.sinks.influx_client import (
    DELETION_REFUSED,
    POINTS_REFUSED,
    TIMEOUT_SECONDS,
    InfluxClient,
    RetryTimer,
    line_at,
    line_of,
    open_session,
)
from circadiand.store.results import Erasure, PendingPoint
from circadiand.store.store import StoreWorker
from circadiand.supervision import pause
from circadiand.times import DAY, MINUTE

BATCH_POINTS = 500  # a larger batch is hardly quicker, and its memory is never given back


class InfluxSink:
    def __init__(
        self,
        settings: InfluxDB,
        patient: str,
        worker: StoreWorker,
        heartbeat: Heartbeat | None = None,
        now: Callable[[], float | None] = time.time,
    ) -> None:
        self._settings = settings
        self._patient = patient
        self._worker = worker
        self._outbox = worker.store.results
        self._pulse = Pulse(heartbeat, now) if heartbeat else None
        self._retry_points = RetryTimer(DAY)
        self._retry_erasures = RetryTimer(MINUTE)
        self._points_refusal: str | None = None
        self._erasure_refusal: str | None = None  # known while an erasure is set aside
        self._may_have_erasures_aside = True

    async def run(self, news: asyncio.Event, report: Report) -> None:
        async with open_session(self._settings, TIMEOUT_SECONDS) as session:
            client = InfluxClient(self._settings, session)
            while True:
                news.clear()
                await self._retry_what_is_due(client)
                delivery = await self._worker.transact(self._outbox.next_delivery, BATCH_POINTS)
                if isinstance(delivery, Erasure):
                    await self._erase(client, delivery)
                    report(self._problem)
                elif delivery:
                    await self._write(client, delivery)
                    report(self._problem)
                else:
                    await self._beat(client, report)
                    await pause(self._idle_seconds, unless=news)

    @property
    def _problem(self) -> str | None:
        if self._points_refusal:
            return f"{POINTS_REFUSED}: {self._points_refusal}"
        return f"{DELETION_REFUSED}: {self._erasure_refusal}" if self._erasure_refusal else None

    @property
    def _idle_seconds(self) -> float:
        retry = self._retry_erasures.seconds_left if self._may_have_erasures_aside else math.inf
        return min(retry, self._retry_points.seconds_left, self._pulse.seconds_left if self._pulse else math.inf)

    async def _retry_what_is_due(self, client: InfluxClient) -> None:
        if self._retry_points.seconds_left <= 0:
            await self._worker.transact(self._outbox.retry_set_aside)
            self._retry_points.restart()
        if self._may_have_erasures_aside and self._retry_erasures.seconds_left <= 0:
            aside = await self._worker.transact(self._outbox.has_erasures_aside)
            # An erasure that is retried has its whole stretch sent again, so it waits until it is likely to succeed.
            self._erasure_refusal = await client.refusal_to_delete(self._patient) if aside else None
            if aside and not self._erasure_refusal:
                await self._worker.transact(self._outbox.retry_erasures)
            self._may_have_erasures_aside = aside
            self._retry_erasures.restart(failed=aside)

    async def _beat(self, client: InfluxClient, report: Report) -> None:
        if self._pulse and (beat := await self._pulse.next_beat()):
            refused = await client.write([line_at(beat.point, self._patient, beat.milliseconds)])
            self._pulse.sent(beat)
            report(f"the heartbeat was refused: {refused[0]}" if refused else self._problem)

    async def _write(self, client: InfluxClient, batch: Sequence[PendingPoint]) -> None:
        lines = await asyncio.to_thread(lambda: [line_of(pending.point, self._patient) for pending in batch])
        refused = await client.write(lines)

        def record() -> None:
            self._outbox.mark_delivered([pending.ticket for at, pending in enumerate(batch) if at not in refused])
            for at, reason in refused.items():
                self._outbox.set_aside([batch[at].ticket], reason)

        await self._worker.transact(record)
        self._points_refusal = next(iter(refused.values()), None)

    async def _erase(self, client: InfluxClient, erasure: Erasure) -> None:
        if refusal := await client.erase(self._patient, *erasure[1:]):
            await self._worker.transact(self._outbox.set_erasure_aside, erasure.ticket)
            self._erasure_refusal, self._may_have_erasures_aside = refusal, True
        else:
            await self._worker.transact(self._outbox.mark_erased, erasure.ticket)
