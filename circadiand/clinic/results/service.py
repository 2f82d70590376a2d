"""Runs the clinic's tasks for results. `link` leaves batches here, and collects their receipts.

Nothing that goes wrong here can stop the clinic: the store is opened inside a supervised task, and a damaged one is
set aside, after which the gateways send their history again.
"""

import asyncio
import logging
import re
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import count
from pathlib import Path
from typing import NoReturn

from circadiand.clinic.pushes.pusher import Pusher
from circadiand.clinic.results.intake import Intake
from circadiand.clinic.results.schema import FILE_NAME
from circadiand.clinic.results.store import ResultsStore, open_results
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import StoreError
from circadiand.messages import LARGEST_MESSAGE_BYTES, ResultReceipt
from circadiand.records import IDENTIFIER_PATTERN
from circadiand.store.faults import DamageError
from circadiand.store.worker import Worker
from circadiand.supervision import Health, pause, side_by_side, supervise

log = logging.getLogger(__name__)

_PUSHES_FIRST_SECONDS = 0.5
_MOST_WAITING_BYTES = 64 * 2**20  # a batch from each of 4,000 gateways; what is dropped beyond that is sent again


class Inbox:
    """Batches that wait to be stored. Patients take turns, so that no gateway can crowd out the others."""

    def __init__(self) -> None:
        self._waiting: dict[str, list[bytes]] = {}
        self._bytes = 0
        self._filled = asyncio.Event()

    def offer(self, patient: str, payload: bytes) -> None:
        """A gateway has one batch on its way, and then only asks about it. So the first and the newest are kept."""
        if self._bytes < _MOST_WAITING_BYTES and re.fullmatch(IDENTIFIER_PATTERN, patient):
            payloads = self._waiting.setdefault(patient, [])
            self._bytes -= sum(map(len, payloads[1:]))
            payloads[1:] = [payload[: LARGEST_MESSAGE_BYTES + 1]]  # enough of it to be refused
            self._bytes += len(payloads[-1])
            self._filled.set()

    async def take(self) -> tuple[str, bytes]:
        while not self._waiting:
            self._filled.clear()
            await self._filled.wait()
        patient = next(iter(self._waiting))
        payload, *later = self._waiting.pop(patient)
        self._bytes -= len(payload)
        if later:
            self._waiting[patient] = later
        return patient, payload


class ResultsService:
    def __init__(self, settings: ClinicSettings, health: Health, pushers: Sequence[Pusher]) -> None:
        self.inbox = Inbox()
        self.receipts: asyncio.Queue[ResultReceipt] = asyncio.Queue(100)
        self._settings = settings
        self._health = health
        self._pushers = pushers

    async def run(self) -> None:
        try:
            with ExitStack() as stack:
                store = await asyncio.to_thread(stack.enter_context, open_results(self._settings.state_dir))
                await self._serve(stack.enter_context(closing(Worker(store))))
        except DamageError as damage:
            aside = _set_aside(self._settings.state_dir)
            raise StoreError(f"{damage}; it is now {aside.name}, and the gateways send their results again") from None

    async def _serve(self, worker: Worker[ResultsStore]) -> None:
        influxdb, news = self._settings.influxdb, asyncio.Event()
        damage: asyncio.Queue[DamageError] = asyncio.Queue()
        worker.on_error = lambda error: damage.put_nowait(error) if isinstance(error, DamageError) else None
        intake = Intake(worker.store, self._settings.results_days, forwarding=influxdb is not None)
        await worker.run(intake.start)
        tasks = [self._intake_loop(worker, intake, news), _raise_first(damage)]
        if influxdb:
            # Imported here because InfluxDB's client library costs memory at a clinic that does not use it.
            from circadiand.clinic.results.forwarder import Forwarder

            forward = partial(Forwarder(influxdb, worker).run, news, partial(self._health.report, "influxdb"))
            tasks.append(supervise("influxdb", forward, self._health))
        await side_by_side(*tasks)

    async def _intake_loop(self, worker: Worker[ResultsStore], intake: Intake, news: asyncio.Event) -> None:
        while True:
            patient, payload = await self.inbox.take()
            for pusher in self._pushers:  # threads share the processor, and pushes to staff come first
                await pause(_PUSHES_FIRST_SECONDS, unless=pusher.idle)
            receipt = await worker.run(partial(intake.take, patient, payload))
            self._health.report("results", None)
            news.set()
            await self.receipts.put(receipt)


async def _raise_first(errors: asyncio.Queue[DamageError]) -> NoReturn:
    raise await errors.get()


def _set_aside(state_dir: Path) -> Path:
    aside = next(path for number in count(1) if not (path := state_dir / f"damaged-{number}-{FILE_NAME}").exists())
    for suffix in ("-wal", "-shm", ""):
        if (file := state_dir / f"{FILE_NAME}{suffix}").exists():
            file.rename(f"{aside}{suffix}")
    return aside
