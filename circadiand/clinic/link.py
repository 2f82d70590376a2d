"""The clinic's one connection to the MQTT broker.

Alerts and statuses come in from the gateways and are stored. Each stored alert is answered with a receipt, which tells
its gateway to stop sending it. Commands from staff, such as a new course of treatment, go out the same way.
Batches of results are only handed on, to `results`, and so are never in an alert's way.
"""

import asyncio
import logging
import math
import ssl
import time
from collections.abc import Sequence

import aiomqtt
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.intake import take_all
from circadiand.clinic.pushes.pusher import Pusher
from circadiand.clinic.results.service import ResultsService
from circadiand.clinic.store import ClinicStore
from circadiand.config.settings import Mqtt
from circadiand.errors import DeliveryError
from circadiand.messages import Receipt, topic
from circadiand.sinks.mqtt_client import VerdictClient, payload_of, session
from circadiand.store.worker import Worker
from circadiand.supervision import Health, pause, side_by_side

log = logging.getLogger(__name__)

_REDIAL_SECONDS = 0.2
_COMMAND_POLL_SECONDS = 1.0
_PROBE_SECONDS = 10.0
_RESEND_SECONDS = 60.0  # a command that has had no reply for this long is sent again
_MESSAGES_A_COMMIT = 200  # messages that arrive together share a transaction, up to this many
_TOPICS_A_PACKET = 900  # a topic takes at most 86 bytes, so these fit the shipped broker's max_packet_size
_MOST_WAITING_RECEIPTS = 10_000
_PUSHES_FIRST_SECONDS = 2.0  # a gateway waits 5 s for a receipt before it sends the alert again

_Receipts = asyncio.Queue[tuple[Receipt, float]]  # each with the latest time to which pushes may delay it


class Link:
    def __init__(
        self,
        settings: Mqtt,
        dispatcher: Dispatcher,
        worker: Worker[ClinicStore],
        health: Health,
        pushers: Sequence[Pusher],
        results: ResultsService,
    ) -> None:
        self.connected_at = math.inf
        self.answered_at = -math.inf  # when the broker last answered a probe on this connection
        self._refused: set[str] = set()  # the subscriptions to alerts and statuses that the broker has refused
        self._settings = settings
        self._dispatcher = dispatcher
        self._worker = worker
        self._health = health
        self._pushers = pushers
        self._results = results
        self._commands_sent: dict[str, tuple[str, float]] = {}  # by patient: which, and when to send it again

    @property
    def is_refused(self) -> bool:
        return bool(self._refused)

    async def run(self) -> None:
        """Every alert waits for this one connection, so a broker that is down is tried without growing pauses."""
        while True:
            try:
                await self._talk()
            except DeliveryError as error:
                if not _is_unreachable(error):
                    raise
                self._health.report("mqtt", str(error))
                await asyncio.sleep(_REDIAL_SECONDS)

    async def _talk(self) -> None:
        async with session(self._settings, self._dispatcher.share.client_id) as client:
            self._refused.clear()
            await self._subscribe(client, self._dispatcher.share.subscriptions())
            log.info("listening for gateways")
            self._health.report("mqtt", None)
            self.connected_at, self._commands_sent = time.monotonic(), {}
            receipts: _Receipts = asyncio.Queue(_MOST_WAITING_RECEIPTS)
            try:
                senders = (
                    self._receipt_loop(client, receipts),
                    self._command_loop(client),
                    self._probe_loop(client),
                    self._result_receipt_loop(client),
                )
                await side_by_side(self._listen(client, receipts), *senders)
            finally:
                self.connected_at, self.answered_at = math.inf, -math.inf

    async def _subscribe(self, client: VerdictClient, topics: list[str], *, with_retained: bool = True) -> None:
        retained = SubscribeOptions.RETAIN_SEND_ON_SUBSCRIBE if with_retained else SubscribeOptions.RETAIN_DO_NOT_SEND
        for start in range(0, len(topics), _TOPICS_A_PACKET):
            some = topics[start : start + _TOPICS_A_PACKET]
            asked = [(name, SubscribeOptions(_quality(name), retainHandling=retained)) for name in some]
            for name, verdict in zip(some, await client.subscribe(asked), strict=True):
                refused = isinstance(verdict, ReasonCode) and verdict.is_failure
                self._health.report(name, f"the broker refused the subscription: {verdict}" if refused else None)
                self._refused.discard(name)
                if refused and name.endswith(("/alerts", "/status")):
                    self._refused.add(name)
        # Python 3.11's `wait_for` drops a cancellation that meets the broker's answer, and SIGTERM with it.
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError
        self.answered_at = time.monotonic()

    async def _probe_loop(self, client: VerdictClient) -> None:
        """Proves that the broker still answers, by subscribing to alerts again.

        That needs no right that the clinic lacks, under any access control list, and no other client sees it.
        """
        alerts = [name for name in self._dispatcher.share.subscriptions() if name.endswith("/alerts")]
        while True:
            await asyncio.sleep(_PROBE_SECONDS)
            await self._subscribe(client, alerts, with_retained=False)

    async def _listen(self, client: VerdictClient, receipts: _Receipts) -> None:
        arriving = client.messages
        async for first in arriving:
            batch = [first]
            while len(arriving) and len(batch) < _MESSAGES_A_COMMIT:
                batch.append(await anext(arriving))
            if not (batch := self._without_results(batch)):
                continue
            taken = await self._worker.transact(take_all, self._dispatcher, batch, time.time())
            for pusher in self._pushers if taken.receipts else ():
                pusher.wake()
            for patient in taken.gone_offline:
                self._commands_sent.pop(patient, None)
            for receipt in taken.receipts:
                await receipts.put((receipt, time.monotonic() + _PUSHES_FIRST_SECONDS))

    def _without_results(self, arrived: list[aiomqtt.Message]) -> list[aiomqtt.Message]:
        """Hands on the batches of results, and returns the other messages."""
        others = []
        for message in arrived:
            _, patient, channel = message.topic.value.split("/")
            if channel != "results":
                others.append(message)
            elif self._takes_results_of(patient) and not message.retain:  # a retained batch would be an old one
                self._results.inbox.offer(patient, payload_of(message))
        return others

    def _takes_results_of(self, patient: str) -> bool:
        return patient in self._dispatcher.share and patient not in self._dispatcher.discharged

    async def _result_receipt_loop(self, client: VerdictClient) -> None:
        while True:
            receipt = await self._results.receipts.get()
            payload = receipt.model_dump_json()
            if failure := await client.deliver(topic(receipt.patient, "result_receipts"), payload):
                log.warning("a receipt for results did not go: %s", failure)

    async def _receipt_loop(self, client: VerdictClient, receipts: _Receipts) -> None:
        """Sends receipts, each after a short wait for any notifications that are being pushed to staff.

        When many alerts come at once, receipts and the statuses that answer them would otherwise take a third of
        the time, and delay those notifications.
        """
        while True:
            receipt, latest = await receipts.get()
            for pusher in self._pushers:
                await pause(latest - time.monotonic(), unless=pusher.idle)
            if failure := await client.deliver(topic(receipt.patient, "receipts"), receipt.model_dump_json()):
                log.warning("the receipt for %s did not go: %s", receipt.id, failure)

    async def _command_loop(self, client: VerdictClient) -> None:
        """Sends the commands that staff have queued. Other processes write them to the database, so it is polled."""
        while True:
            # The pause comes first, so that retained statuses can show which earlier commands must go before.
            await asyncio.sleep(_COMMAND_POLL_SECONDS)
            for command in await self._worker.transact(self._worker.store.commands.next_for_each_online):
                last, when = self._commands_sent.get(command.patient, ("", 0.0))
                if command.patient in self._dispatcher.share and (last != command.id or time.monotonic() > when):
                    failure = await client.deliver(topic(command.patient, "commands"), command.payload)
                    self._health.report(f"commands to {command.patient}", failure)
                    self._commands_sent[command.patient] = command.id, time.monotonic() + _RESEND_SECONDS


def _quality(name: str) -> int:
    """The MQTT quality of service for a topic.

    Statuses are retained and repeated, and results have receipts, so neither needs an acknowledgement. They then take
    none of the places that the broker has for messages in flight, which are left to alerts.
    """
    return 0 if name.endswith(("/status", "/results")) else 1


def _is_unreachable(error: BaseException) -> bool:
    """True if the broker is down. A refused password or certificate is not that, and quick retries would not help."""
    while error.__context__ and not isinstance(error, OSError):
        error = error.__context__
    return isinstance(error, ConnectionRefusedError | TimeoutError | ssl.SSLEOFError)
