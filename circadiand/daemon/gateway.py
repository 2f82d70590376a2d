"""One patient's gateway: every task, and the signals between them."""

import asyncio
import logging
import os
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from circadiand.config.devices import DeviceSettings
from circadiand.config.settings import Settings
from circadiand.daemon import summary
from circadiand.daemon.alerting import Alerting
from circadiand.daemon.care_team import CareTeam
from circadiand.daemon.inbox import StoreInbox
from circadiand.daemon.pipeline import Pipeline
from circadiand.daemon.warm_up import warm_up
from circadiand.drivers.registry import driver_for
from circadiand.messages import Command
from circadiand.records import Scalar
from circadiand.sinks.base import Sink
from circadiand.store.downloads import Downloads
from circadiand.store.store import StoreWorker, open_store
from circadiand.supervision import UNMANAGED, Health, ServiceManager, pause, supervise_all, until_signalled
from circadiand.times import HOUR, zone_named

log = logging.getLogger(__name__)

_REVIEW_SECONDS = 60  # for the alerts that come of time passing


class Gateway:
    def __init__(self, settings: Settings, worker: StoreWorker, manager: ServiceManager) -> None:
        patient = settings.patient
        self.worker = worker
        self._settings = settings
        self._manager = manager
        self._zone = zone_named(patient.timezone)
        self._policy = settings.policy
        self._pipeline = Pipeline(worker.store, settings.engine)
        self._alerting = Alerting(worker.store, patient.id, self._pipeline)
        self._care_team = CareTeam(worker.store, settings.courses, self._zone)
        with worker.store.transaction():
            self._care_team.replan()
            earlier = summary.stored_problems(worker.store)
        self._new_readings = asyncio.Event()
        self._news = {name: asyncio.Event() for name in ("influxdb", "mqtt", "store")}
        self._health = Health(self._wake_sinks)
        if "engine" in earlier:  # or each restart by the watchdog would look like a recovery to the clinic
            self._health.report("engine", earlier["engine"])
        self.devices = [(driver_for(device, patient.timezone), self._inbox(device)) for device in settings.devices]

    def _inbox(self, device: DeviceSettings) -> StoreInbox:
        folder = self._settings.state_dir / "downloads" / str(device.name)
        downloads = Downloads(folder, self._settings.keep_downloads_mb * 2**20)
        return StoreInbox(device, self.worker, downloads, self._health, self._wake_all)

    async def run(self) -> None:
        """Until cancelled."""
        if self._manager.listening:
            await self.worker.run(warm_up)
        parts = {"engine": partial(self._engine_loop)}
        for driver, inbox in self.devices:
            parts[inbox.part] = partial(inbox.drive, driver)
        for name, sink in self._sinks():
            parts[name] = partial(sink.run, self._news[name], partial(self._health.report, name))
        log.info("monitoring %s: %s", self._settings.patient.id, ", ".join(parts))
        self._manager.ready()
        await supervise_all(parts | {"store": self._problem_loop}, self._health)

    async def catch_up(self) -> None:
        while await self.worker.run(self._pipeline.step):
            self._manager.progress()
            self._wake_sinks()
        batteries = {inbox.name: inbox.battery_percent for _, inbox in self.devices}
        held = any(inbox.holds_alerts for _, inbox in self.devices)
        if not held and await self.worker.run(partial(self._alerting.review, batteries)):
            self._wake_sinks()

    async def obey(self, command: Command) -> str | None:
        refusal = await self.worker.transact(self._care_team.obey, command)
        self._wake_all()
        return refusal

    async def _engine_loop(self) -> None:
        """Only this feeds the watchdog. It needs the event loop and the store's thread, and no device or server."""
        idle_seconds = min(_REVIEW_SECONDS, self._policy.no_data_hours * HOUR / 4, self._manager.feed_seconds)
        while True:
            self._new_readings.clear()
            await self.catch_up()
            self._health.report("engine", None)
            self._manager.progress()
            await pause(idle_seconds, unless=self._new_readings)

    async def _problem_loop(self) -> None:
        """Keeps the problems where `circadiand status` can read them."""
        news, recorded = self._news["store"], None
        while True:
            news.clear()
            if recorded != self._health.problems:
                recorded = dict(self._health.problems)
                await self.worker.transact(summary.record_problems, self.worker.store, recorded)
                self._health.report("store", None)
            await news.wait()

    def _sinks(self) -> Iterator[tuple[str, Sink]]:
        # Imported here because each client library costs memory on a gateway that does not use it.
        settings, patient = self._settings, self._settings.patient.id
        if settings.influxdb:
            from circadiand.sinks.influx import InfluxSink

            yield "influxdb", InfluxSink(settings.influxdb, patient, self.worker, self._heartbeat)
        if settings.mqtt:
            from circadiand.sinks.mqtt import MqttSink

            yield "mqtt", MqttSink(settings.mqtt, patient, self._zone, self.worker, self.status, self.obey)
        else:
            log.warning("no mqtt section: alerts are stored and logged, and reach nobody")

    async def status(self) -> dict[str, object]:
        stored = await self.worker.transact(summary.stored_status, self.worker.store, self._zone)
        devices = {inbox.name: summary.device_status(inbox.status, self._zone) for _, inbox in self.devices}
        return stored | {"devices": devices, "problems": dict(self._health.problems)}

    async def _heartbeat(self) -> dict[str, Scalar]:
        # If it arrives, InfluxDB is not failing.
        problems = {part: problem for part, problem in self._health.problems.items() if part != "influxdb"}
        return await self.worker.transact(summary.heartbeat_fields, self.worker.store, problems)

    def _wake_sinks(self) -> None:
        for news in self._news.values():
            news.set()

    def _wake_all(self) -> None:
        self._new_readings.set()
        self._wake_sinks()


@contextmanager
def open_gateway(settings: Settings, manager: ServiceManager = UNMANAGED) -> Iterator[Gateway]:
    patient = settings.patient
    with (
        open_store(settings.state_dir, patient.id, patient.timezone) as store,
        closing(StoreWorker(store)) as worker,
    ):
        yield Gateway(settings, worker, manager)


async def serve(settings: Settings) -> None:
    manager = ServiceManager(os.environ)
    with open_gateway(settings, manager) as gateway:
        await until_signalled(gateway.run(), manager)
