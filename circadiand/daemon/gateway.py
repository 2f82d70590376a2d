"""One patient's gateway: every task, and the signals between them."""

import asyncio
import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from functools import partial

from circadiand.config.devices import DeviceSettings
from circadiand.config.settings import Settings
from circadiand.daemon.alerting import Alerting
from circadiand.daemon.care_team import CareTeam
from circadiand.daemon.inbox import StoreInbox
from circadiand.daemon.pipeline import Pipeline
from circadiand.drivers.base import DeviceStatus
from circadiand.drivers.registry import driver_for
from circadiand.engine.engine import EngineSettings
from circadiand.messages import Command
from circadiand.sinks.base import Sink
from circadiand.store.downloads import Downloads
from circadiand.store.store import StoreWorker, open_store
from circadiand.supervision import Health, pause, supervise_all, until_signalled
from circadiand.times import HOUR, iso, zone_named

log = logging.getLogger(__name__)

_REVIEW_SECONDS = 60  # for the alerts that come of time passing


class Gateway:
    def __init__(self, settings: Settings, worker: StoreWorker) -> None:
        patient = settings.patient
        self.worker = worker
        self._settings = settings
        self._zone = zone_named(patient.timezone)
        self._policy = settings.policy
        scoring = EngineSettings(patient.timezone, settings.scoring.sleep_threshold, self._policy)
        self._pipeline = Pipeline(worker.store, scoring)
        self._alerting = Alerting(worker.store, patient.id, self._pipeline)
        self._care_team = CareTeam(worker.store, settings.courses, self._zone)
        with worker.store.transaction():
            self._care_team.replan()
        self._new_readings = asyncio.Event()
        self._news = {"influxdb": asyncio.Event(), "mqtt": asyncio.Event()}
        self._health = Health(self._wake_sinks)
        self.devices = [(driver_for(device, patient.timezone), self._inbox(device)) for device in settings.devices]

    def _inbox(self, device: DeviceSettings) -> StoreInbox:
        folder = self._settings.state_dir / "downloads" / str(device.name)
        downloads = Downloads(folder, self._settings.keep_downloads_mb * 2**20)
        return StoreInbox(device, self.worker, downloads, self._health, self._wake_all)

    async def run(self) -> None:
        """Until cancelled."""
        parts = {"engine": partial(self._engine_loop)}
        for driver, inbox in self.devices:
            parts[inbox.part] = partial(inbox.drive, driver)
        for name, sink in self._sinks():
            parts[name] = partial(sink.run, self._news[name], partial(self._health.report, name))
        log.info("monitoring %s: %s", self._settings.patient.id, ", ".join(parts))
        await supervise_all(parts, self._health)

    async def catch_up(self) -> None:
        while await self.worker.run(self._pipeline.step):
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
        while True:
            self._new_readings.clear()
            await self.catch_up()
            self._health.report("engine", None)
            await pause(min(_REVIEW_SECONDS, self._policy.no_data_hours * HOUR / 4), unless=self._new_readings)

    def _sinks(self) -> Iterator[tuple[str, Sink]]:
        # Imported here because each client library costs memory on a gateway that does not use it.
        settings, patient = self._settings, self._settings.patient.id
        if settings.influxdb:
            from circadiand.sinks.influx import InfluxSink

            yield "influxdb", InfluxSink(settings.influxdb, patient, self.worker)
        if settings.mqtt:
            from circadiand.sinks.mqtt import MqttSink

            yield "mqtt", MqttSink(settings.mqtt, patient, self._zone, self.worker, self.status, self.obey)
        else:
            log.warning("no mqtt section: alerts are stored and logged, and reach nobody")

    async def status(self) -> dict[str, object]:
        stored = await self.worker.transact(self._stored_status)
        devices = {inbox.name: self._device_status(inbox) for _, inbox in self.devices}
        return stored | {"devices": devices, "problems": dict(self._health.problems)}

    def _device_status(self, inbox: StoreInbox) -> dict[str, object]:
        contact = inbox.status.get("last_contact")
        unknown = {**asdict(DeviceStatus()), "set_aside": 0, "set_aside_reason": None}
        return {**unknown, **inbox.status, "last_contact": None if contact is None else iso(int(contact), self._zone)}

    def _stored_status(self) -> dict[str, object]:
        store = self.worker.store
        last_reading, day = store.journal.last_time(), store.results.latest("day")
        stages = store.alerts.stages()
        return {
            "last_reading": None if last_reading is None else iso(last_reading, self._zone),
            **{key: day.fields.get(key) if day else None for key in ("date", "ri", "baseline_ri", "baseline_days")},
            "open_alerts": list(stages),
            "alert_stages": stages,
            "pending_alerts": len(store.alerts.undelivered()),
        }

    def _wake_sinks(self) -> None:
        for news in self._news.values():
            news.set()

    def _wake_all(self) -> None:
        self._new_readings.set()
        self._wake_sinks()


@contextmanager
def open_gateway(settings: Settings) -> Iterator[Gateway]:
    patient = settings.patient
    with (
        open_store(settings.state_dir, patient.id, patient.timezone) as store,
        closing(StoreWorker(store)) as worker,
    ):
        yield Gateway(settings, worker)


async def serve(settings: Settings) -> None:
    with open_gateway(settings) as gateway:
        await until_signalled(gateway.run())
