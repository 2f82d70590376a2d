"""Sends a gateway's results to the clinic, over the connection that `mqtt` holds for alerts.

Batches are small, only one is on its way at a time, and none starts while an alert is unsent. Each is answered by a
receipt, which names the last batch that the clinic holds.

On each connection, and after a receipt has failed to come, only a greeting is sent until the clinic answers. A greeting
is a batch with nothing in it. So a clinic or a broker that does not take results costs next to no traffic.
"""

import asyncio
import logging
import math
import secrets
import time
from collections.abc import Awaitable, Callable

import aiomqtt

from circadiand import messages
from circadiand.errors import CircadiandError
from circadiand.messages import topic
from circadiand.sinks.base import Report
from circadiand.sinks.batching import Batcher
from circadiand.sinks.heartbeat import Pulse
from circadiand.sinks.mqtt_client import VerdictClient
from circadiand.store.store import StoreWorker
from circadiand.supervision import Backoff, pause

log = logging.getLogger(__name__)

RECEIPT_SECONDS = (5, 5, 15, 60, 300)  # the waits for a receipt, by how many have failed to come; the last repeats
_HOLD_SECONDS = (0, 0, 10, 60, 600, 3600)  # the pauses after so many batches in a row were lost or refused
_BURST = 6  # after a quiet spell, the outbox is emptied this many times without waiting, as for a download
_NO_RECEIPT = "no receipt has come; check that the clinic runs, is new enough, and that the ACL has result_receipts"
_NOT_TAKEN = "the clinic answers, but batches do not reach it; check the broker's limit on the size of a message"


class ResultSender:
    def __init__(
        self, batcher: Batcher, worker: StoreWorker, pulse: Pulse, interval: float, news: asyncio.Event, report: Report
    ) -> None:
        self._batcher = batcher
        self._worker = worker
        self._outbox = worker.store.results.for_clinic
        self._pulse = pulse
        self._interval = interval
        self._news = news
        self._report = report
        self._awaited: str | None = None  # the id of the batch that is on its way
        self._receipt: messages.ResultReceipt | None = None  # for that batch, until it is recorded
        self._give_up_at = -math.inf
        self._unanswered = 0  # batches in a row that have had no receipt
        self._in_step = False  # whether it is known what the clinic holds
        self._unproven = False  # whether results have been sent since that was last known
        self._losses = 0  # batches of results in a row that the clinic did not take
        self._refusal: str | None = None  # why, if the clinic said
        self._hold_until = -math.inf
        self._emptying = False
        self._next_turn = -math.inf

    def hear(self, payload: bytes) -> None:
        receipt = messages.parse(messages.RESULT_RECEIPT, payload, self._batcher.patient)
        if self._awaited and receipt.id in (self._awaited, None):
            self._receipt = receipt
            self._news.set()

    def hurry(self) -> None:
        """Call when the clinic has taken an alert: it is there, and needs the results that explain the alert."""
        self._hold_until = -math.inf
        if not self._in_step:
            self._give_up_at = -math.inf
        self._news.set()

    async def run(self, client: VerdictClient, alerts_sent: Callable[[], Awaitable[None]]) -> None:
        """Only a broken connection ends it. Any other failure is reported here, so that alerts go on."""
        await client.subscribe(topic(self._batcher.patient, "result_receipts"), 1)
        backoff, self._in_step = Backoff(), False
        while True:
            self._news.clear()
            try:
                seconds = await self._step(client, alerts_sent)
                backoff.reset()
            except aiomqtt.MqttError:
                raise
            except Exception as error:
                self._report(str(error) if isinstance(error, CircadiandError) else f"internal error: {error!r}")
                await asyncio.sleep(backoff.next_pause())
            else:
                await pause(seconds, unless=self._news)

    async def _step(self, client: VerdictClient, alerts_sent: Callable[[], Awaitable[None]]) -> float:
        """Send the next batch, if there is one. Returns how long nothing more needs doing."""
        if self._receipt:
            await self._record(self._receipt)
        if self._awaited:
            if time.monotonic() < self._give_up_at:
                return self._give_up_at - time.monotonic()
            self._in_step = False
        batch_id = secrets.token_hex(8)
        if not self._in_step:
            payload = self._batcher.greeting(batch_id)
        elif await self._results_are_due():
            payload = await self._worker.transact(self._batcher.next_batch, batch_id)
            self._in_step, self._unproven = False, True
        elif beat := await self._pulse.next_beat():
            payload = self._batcher.greeting(batch_id, beat.point)
            self._pulse.sent(beat)
        else:
            waits = (self._hold_until - time.monotonic(), self._next_turn - time.monotonic())
            return min(self._pulse.seconds_left, *(wait if wait > 0 else math.inf for wait in waits))
        await alerts_sent()
        await self._send(client, batch_id, payload)
        return 0

    async def _results_are_due(self) -> bool:
        """Routine results wait for their turn, since an epoch is rewritten several times as its scores fill in."""
        empty, urgent = await self._worker.transact(lambda: (self._outbox.is_empty(), self._outbox.is_urgent()))
        now = time.monotonic()
        if empty or now < self._hold_until:
            self._emptying = self._emptying and not empty
            return False
        if not (self._emptying or urgent):
            if now < self._next_turn:
                return False
            self._next_turn = max(self._next_turn, now - (_BURST - 1) * self._interval) + self._interval
        self._emptying = True
        return True

    async def _send(self, client: VerdictClient, batch_id: str, payload: bytes) -> None:
        wait = RECEIPT_SECONDS[min(self._unanswered, len(RECEIPT_SECONDS) - 1)]
        # This is set first, because some brokers refuse a message by ending the connection.
        self._awaited, self._receipt, self._give_up_at = batch_id, None, time.monotonic() + wait
        self._unanswered += 1
        failure = await client.deliver(topic(self._batcher.patient, "results"), payload)
        self._give_up_at = time.monotonic() + wait
        if failure:
            self._report(f"{failure}; results are kept until the clinic and its broker take them")
        elif self._unanswered > 2:
            self._report(_NO_RECEIPT)

    async def _record(self, receipt: messages.ResultReceipt) -> None:
        lost = await self._worker.transact(self._worker.store.results.resume_clinic_after, receipt.holds)
        if self._unproven:
            self._losses, self._refusal = (self._losses + 1, receipt.refusal) if lost else (0, None)
            self._hold_until = time.monotonic() + _HOLD_SECONDS[min(self._losses, len(_HOLD_SECONDS) - 1)]
        if lost and not receipt.refusal:
            log.info("the clinic lacks some results, which are sent again")
        self._emptying = self._emptying or lost
        self._awaited, self._receipt, self._unanswered, self._in_step, self._unproven = None, None, 0, True, False
        if refusal := receipt.refusal or self._refusal:
            self._report(f"the clinic refused a batch: {refusal}")
        else:
            self._report(_NOT_TAKEN if self._losses > 2 else None)
