"""Publishes alerts and the gateway's status, and hears the clinic's receipts and commands.

An alert leaves the outbox only with the clinic's receipt: a broker or a bridge can accept one and still lose it.
Where receipts are switched off, it leaves once the broker has accepted it for at least one subscriber.

A broker allows a gateway one connection, so this one is lent to the sender of results, if there is one.
"""

import asyncio
import json
import logging
import math
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import aiomqtt

from circadiand import messages
from circadiand.config.settings import GatewayMqtt
from circadiand.engine.outputs import alert_message
from circadiand.errors import MessageError, StoreError
from circadiand.messages import topic
from circadiand.sinks.base import Report
from circadiand.sinks.mqtt_client import VerdictClient, payload_of, session
from circadiand.sinks.results import ResultSender
from circadiand.store.faults import DiskError
from circadiand.store.store import StoreWorker
from circadiand.supervision import Backoff, pause, side_by_side

log = logging.getLogger(__name__)

RESEND_SECONDS = (5, 15, 60)  # the waits for a receipt before an alert is sent again; the last repeats
_FAREWELL_SECONDS = 2  # the longest that announcing "offline" may hold up a shutdown


class _Attempts(NamedTuple):
    times: int = 0  # how often the alert has been sent
    due: float = 0.0  # when to send it next, on the monotonic clock


class MqttSink:
    def __init__(
        self,
        settings: GatewayMqtt,
        patient: str,
        zone: ZoneInfo,
        worker: StoreWorker,
        status: Callable[[], Awaitable[dict[str, object]]],
        obey: Callable[[messages.Command], Awaitable[str | None]],
        results: ResultSender | None = None,
    ) -> None:
        self._settings = settings
        self._patient = patient
        self._zone = zone
        self._worker = worker
        self._status = status
        self._obey = obey
        self._results = results
        self._published = asyncio.Event()  # set after each pass over the alerts
        self._sent: dict[tuple[str, str], _Attempts] = {}  # by (alert id, state), until its receipt comes
        self._unrecorded: set[tuple[str, str]] = set()  # delivered while the disk took no writes
        self._erasing = False

    async def run(self, news: asyncio.Event, report: Report) -> None:
        will = aiomqtt.Will(topic(self._patient, "status"), self._status_payload("offline"), qos=1, retain=True)
        self._sent = {}
        async with session(self._settings, f"circadiand-{self._patient}", will) as client:
            try:
                await client.subscribe([(topic(self._patient, "receipts"), 1), (topic(self._patient, "commands"), 1)])
                # Listening is also how aiomqtt shows a lost connection.
                tasks = [self._listen(client, news), self._publish_loop(client, news, report)]
                if self._results:
                    tasks.append(self._results.run(client, self._until_alerts_are_sent))
                await side_by_side(*tasks)
            finally:
                # A clean disconnection cancels the last will, which would leave the status at online. The
                # clinic repeats a command only to a gateway that is online, so one that is erasing stays so.
                with suppress(aiomqtt.MqttError):
                    if not self._erasing:
                        await client.publish(will.topic, will.payload, qos=1, retain=True, timeout=_FAREWELL_SECONDS)

    async def _listen(self, client: VerdictClient, news: asyncio.Event) -> None:
        async for message in client.messages:
            try:
                if self._results and message.topic.value == topic(self._patient, "result_receipts"):
                    self._results.hear(payload_of(message))
                    continue
                if message.topic.value == topic(self._patient, "receipts"):
                    receipt = messages.parse(messages.RECEIPT, payload_of(message), self._patient)
                    await self._delivered(receipt.id, receipt.state)
                    if self._results:
                        self._results.hurry()
                else:
                    await self._answer(client, payload_of(message), retained=message.retain)
            except DiskError as error:  # with no reply, the clinic sends it again
                log.warning("a command cannot be recorded yet: %s", error)
            except MessageError as error:
                log.warning("a message on %s is refused: %s", message.topic.value, error)
            news.set()

    async def _answer(self, client: VerdictClient, payload: bytes, *, retained: bool) -> None:
        """Even a command that is not understood gets a reply, or the clinic's later ones would wait behind it."""
        command_id = messages.parse(messages.ANSWERABLE, payload, self._patient).id
        try:
            command = messages.parse(messages.COMMAND, payload, self._patient)
            if retained and isinstance(command, messages.Erase):
                raise MessageError("the broker had retained it, so it may be meant for an earlier enrolment")
            self._erasing = isinstance(command, messages.Erase)
            refusal = await self._obey(command)  # an erasure that is accepted ends this task, and replies by itself
        except MessageError as error:
            refusal = str(error)
        except StoreError:
            self._erasing = False
            raise
        self._erasing = False
        reply = messages.Reply(type="reply", patient=self._patient, id=command_id, refusal=refusal)
        await client.deliver(topic(self._patient, "replies"), reply.model_dump_json())
        if refusal:
            raise MessageError(refusal)

    async def _publish_loop(self, client: VerdictClient, news: asyncio.Event, report: Report) -> None:
        announced: dict[str, object] | None = None
        backoff, heartbeat = Backoff(), 0.0
        while True:
            news.clear()
            refusal = await self._publish_alerts(client)
            self._published.set()
            status = await self._status()
            if announced is None or self._is_news(status, announced) or time.monotonic() >= heartbeat:
                payload = self._status_payload("online", **status)
                failure = await client.deliver(topic(self._patient, "status"), payload, retain=True)
                announced, heartbeat = None if failure else status, time.monotonic() + self._settings.status_seconds
                refusal = refusal or failure
            unanswered = any(sent.times > 1 for sent in self._sent.values())
            report(refusal or ("no receipt has come for an alert; is the clinic running?" if unanswered else None))
            if not refusal:
                backoff.reset()
            due = min(heartbeat, min((sent.due for sent in self._sent.values()), default=math.inf))
            await pause(backoff.next_pause() if refusal else due - time.monotonic(), unless=news)

    def _is_news(self, status: dict[str, object], announced: dict[str, object]) -> bool:
        """With results on, the steady advance of a live logger waits for the heartbeat, to save traffic."""
        if not self._results:
            return status != announced
        return _differs(status, announced, 2 * self._settings.status_seconds)

    async def _until_alerts_are_sent(self) -> None:
        while True:
            self._published.clear()
            pending = await self._worker.transact(self._worker.store.alerts.undelivered)
            keys = {(event.id, event.state) for event in pending} - self._unrecorded
            if all(self._sent.get(key, _Attempts()).times for key in keys):
                return
            await self._published.wait()

    async def _publish_alerts(self, client: VerdictClient) -> str | None:
        """Oldest first, so that no resolution overtakes its alert. Returns what stopped them, if anything."""
        for key in list(self._unrecorded):
            await self._delivered(*key)
        pending = await self._worker.transact(self._worker.store.alerts.undelivered)
        pending = [event for event in pending if (event.id, event.state) not in self._unrecorded]
        self._sent = {key: self._sent.get(key, _Attempts()) for key in ((event.id, event.state) for event in pending)}
        for event in pending:
            times, due = self._sent[event.id, event.state]
            if time.monotonic() < due:
                continue
            payload = json.dumps(alert_message(event, self._patient, self._zone))
            if refusal := await client.deliver(topic(self._patient, "alerts"), payload):
                return f"{refusal}; alerts are kept"
            if self._settings.require_receipt:
                wait = RESEND_SECONDS[min(times, len(RESEND_SECONDS) - 1)]
                self._sent[event.id, event.state] = _Attempts(times + 1, time.monotonic() + wait)
            else:
                await self._delivered(event.id, event.state)
                del self._sent[event.id, event.state]
        return None

    async def _delivered(self, alert_id: str, state: str) -> None:
        try:
            await self._worker.transact(self._worker.store.alerts.mark_delivered, alert_id, state, int(time.time()))
            self._unrecorded.discard((alert_id, state))
        except DiskError:
            self._unrecorded.add((alert_id, state))

    def _status_payload(self, state: str, **details: object) -> str:
        return json.dumps({"type": "status", "patient": self._patient, "state": state, **details})


def _differs(new: Any, old: Any, leeway_seconds: float, key: str = "") -> bool:
    """Whether two statuses differ by more than a small advance in the last reading or a device's last contact."""
    if isinstance(new, dict) and isinstance(old, dict) and new.keys() == old.keys():
        return any(_differs(new[name], old[name], leeway_seconds, name) for name in new)
    if key in ("last_reading", "last_contact") and new and old:
        return abs((datetime.fromisoformat(new) - datetime.fromisoformat(old)).total_seconds()) > leeway_seconds
    return bool(new != old)
