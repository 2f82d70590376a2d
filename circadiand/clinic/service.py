"""The clinic's tasks: the broker, a pusher for each URL, and a clock for silences and reminders."""

import asyncio
import logging
import math
import os
import re
import time
from contextlib import closing
from functools import partial

import aiomqtt

from circadiand import messages
from circadiand.clinic.alerts import Target
from circadiand.clinic.desk import Desk
from circadiand.clinic.notices import Carrier, title_and_body
from circadiand.clinic.store import ClinicStore, open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import MessageError
from circadiand.messages import topic
from circadiand.records import IDENTIFIER_PATTERN
from circadiand.sinks.mqtt_client import VerdictClient, payload_of, session, side_by_side
from circadiand.store.worker import Worker
from circadiand.supervision import UNMANAGED, Health, ServiceManager, pause, supervise_all, until_signalled
from circadiand.times import MINUTE

log = logging.getLogger(__name__)

_TICK_SECONDS = 1.0
_RESEND_SECONDS = 60.0
_STEADY_SECONDS = 30.0
_LONGEST_RETRY_SECONDS = 300


class Clinic:
    def __init__(
        self, settings: ClinicSettings, worker: Worker[ClinicStore], manager: ServiceManager = UNMANAGED
    ) -> None:
        self._manager = manager
        self._settings = settings
        self._worker = worker
        self._store = worker.store
        self._desk = Desk(worker.store, settings)
        self._health = Health(lambda: None)
        keys = [f"{'escalate_to' if second else 'notify'}[{place}]" for second, place in self._desk.targets]
        urls = [*settings.notify, *settings.escalate_to]
        self._carriers = dict(zip(self._desk.targets, map(Carrier, urls, keys), strict=True))
        self._news = {target: asyncio.Event() for target in self._carriers}
        self._connected_at = math.inf
        self._commands_sent: dict[str, tuple[str, float]] = {}  # by patient: which, and when

    async def run(self) -> None:
        await self._worker.transact(self._desk.start, time.time())
        parts = {"mqtt": partial(self._talk), "reviews": partial(self._review_loop)}
        parts |= {carrier.key: partial(self._push_loop, target) for target, carrier in self._carriers.items()}
        if not self._settings.escalate_to:
            log.warning("no escalate_to: an alert that the first contact misses goes no further")
        self._manager.ready()
        await supervise_all(parts, self._health)

    async def _talk(self) -> None:
        async with session(self._settings.mqtt, "circadiand.clinic") as client:
            await client.subscribe([(topic("+", channel), 1) for channel in ("alerts", "status", "replies")])
            log.info("listening for gateways")
            self._health.report("mqtt", None)
            self._connected_at, self._commands_sent = time.monotonic(), {}
            try:
                await side_by_side(self._listen(client), self._command_loop(client))
            finally:
                self._connected_at = math.inf

    async def _listen(self, client: VerdictClient) -> None:
        async for message in client.messages:
            try:
                await self._take(client, message)
            except MessageError as error:
                log.warning("a message on %.100a is refused: %s", message.topic.value, error)

    async def _take(self, client: VerdictClient, message: aiomqtt.Message) -> None:
        _, patient, channel = message.topic.value.split("/")
        payload, now, transact = payload_of(message), time.time(), self._worker.transact
        if not re.fullmatch(IDENTIFIER_PATTERN, patient):
            raise MessageError("that is no patient id")
        if channel == "alerts":
            alert = messages.parse(messages.ALERT, payload, patient)
            new = await transact(self._desk.take_alert, alert, now)
            self._wake_pushers()
            receipt = messages.Receipt(type="receipt", patient=patient, id=alert.id, state=alert.state)
            if failure := await client.deliver(topic(patient, "receipts"), receipt.model_dump_json()):
                log.warning("the receipt for %s did not go: %s", alert.id, failure)
            if not new:
                raise MessageError(f"{alert.id} {alert.state} is a repeat; its receipt is sent again")
        elif channel == "replies":
            reply = messages.parse(messages.REPLY, payload, patient)
            if not await transact(self._store.commands.take_reply, reply, now):
                raise MessageError(f"no command {reply.id} is waiting for a reply")
            if reply.refusal:
                log.warning("%s has refused command %s: %s", patient, reply.id, reply.refusal)
        elif payload:  # an empty one only clears the retained status
            status = messages.parse(messages.STATUS, payload, patient)
            await transact(partial(self._desk.take_status, status, now, retained=bool(message.retain)))
            if status.state == "offline":
                self._commands_sent.pop(patient, None)

    async def _command_loop(self, client: VerdictClient) -> None:
        """The `clinic` commands write to the database, so it is polled."""
        while True:
            for command in await self._worker.transact(self._store.commands.next_for_each_patient):
                last, when = self._commands_sent.get(command.patient, ("", 0.0))
                patient = await self._worker.transact(self._store.patients.get, command.patient)
                if patient and patient.state == "online" and (last != command.id or time.monotonic() > when):
                    failure = await client.deliver(topic(command.patient, "commands"), command.payload)
                    self._health.report(f"commands to {command.patient}", failure)
                    self._commands_sent[command.patient] = command.id, time.monotonic() + _RESEND_SECONDS
            await asyncio.sleep(_TICK_SECONDS)

    async def _review_loop(self) -> None:
        # A connection that keeps breaking, as when two clinics share a user, counts as none.
        steady_seconds, last_steady = min(_STEADY_SECONDS, self._settings.silent_minutes * MINUTE / 4), time.monotonic()
        while True:
            now = time.monotonic()
            connected_for = now - self._connected_at
            steady = connected_for >= steady_seconds
            last_steady = now if steady else last_steady
            for_seconds = connected_for if steady else now - last_steady
            await self._worker.transact(
                partial(self._desk.review, time.time(), connected=steady, for_seconds=for_seconds)
            )
            self._health.report("reviews", None)
            self._manager.progress()
            self._wake_pushers()
            await asyncio.sleep(_TICK_SECONDS)

    async def _push_loop(self, target: Target) -> None:
        carrier, news, alerts = self._carriers[target], self._news[target], self._store.alerts
        while True:
            news.clear()
            if not (push := await self._worker.transact(alerts.next_push, target, time.time())):
                await pause(_TICK_SECONDS, unless=news)
                continue
            title, body = title_and_body(push, self._desk.zone)
            if await asyncio.to_thread(carrier.send, title, body, good_news=push.occasion == "resolved"):
                await self._worker.transact(alerts.pushed, push, time.time())
                self._health.report(carrier.key, None)
            else:
                wait = min(2 ** min(push.failures, 10), _LONGEST_RETRY_SECONDS)
                await self._worker.transact(alerts.postpone, push, time.time() + wait)
                self._health.report(
                    carrier.key, "a push failed, and is kept; try the URL with `apprise -vv -b test URL`"
                )

    def _wake_pushers(self) -> None:
        for news in self._news.values():
            news.set()


async def serve(settings: ClinicSettings) -> None:
    manager = ServiceManager(os.environ)
    with open_clinic_store(settings.state_dir, as_daemon=True) as store, closing(Worker(store)) as worker:
        await until_signalled(Clinic(settings, worker, manager).run(), manager)
