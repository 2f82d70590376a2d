"""One patient's gateway: every task, and the signals between them."""

import asyncio
import logging
import signal
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from functools import partial

from circadiand.alerts.lifecycle import open_alerts
from circadiand.config.devices import DeviceSettings
from circadiand.config.settings import Settings
from circadiand.daemon.inbox import StoreInbox
from circadiand.daemon.pipeline import Pipeline
from circadiand.daemon.supervision import Health, supervise
from circadiand.drivers.base import DeviceStatus
from circadiand.drivers.registry import driver_for
from circadiand.engine.engine import EngineSettings
from circadiand.sinks.base import Sink
from circadiand.store.downloads import Downloads
from circadiand.store.store import open_store
from circadiand.store.worker import StoreWorker
from circadiand.times import iso, zone_named

log = logging.getLogger(__name__)


class Gateway:
    def __init__(self, settings: Settings, worker: StoreWorker) -> None:
        patient = settings.patient
        self.worker = worker
        self._settings = settings
        self._zone = zone_named(patient.timezone)
        self._pipeline = Pipeline(
            worker.store, patient.id, EngineSettings(patient.timezone, settings.scoring.sleep_threshold)
        )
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
        async with asyncio.TaskGroup() as tasks:
            for name, run in parts.items():
                tasks.create_task(supervise(name, run, self._health), name=name)

    async def catch_up(self) -> None:
        while await self.worker.run(self._pipeline.step):
            self._wake_sinks()

    async def _engine_loop(self) -> None:
        while True:
            self._new_readings.clear()
            await self.catch_up()
            self._health.report("engine", None)
            await self._new_readings.wait()

    def _sinks(self) -> Iterator[tuple[str, Sink]]:
        # Imported here because each client library costs memory on a gateway that does not use it.
        settings, patient = self._settings, self._settings.patient.id
        if settings.influxdb:
            from circadiand.sinks.influx import InfluxSink

            yield "influxdb", InfluxSink(settings.influxdb, patient, self.worker)
        if settings.mqtt:
            from circadiand.sinks.mqtt import MqttSink

            yield "mqtt", MqttSink(settings.mqtt, patient, self._zone, self.worker, self.status)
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
        return {
            "last_reading": None if last_reading is None else iso(last_reading, self._zone),
            **{key: day.fields.get(key) if day else None for key in ("date", "ri", "baseline_ri", "baseline_days")},
            "open_alerts": [alert.id for alert in open_alerts(store.alerts.events())],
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
    """Until SIGTERM or SIGINT."""
    with open_gateway(settings) as gateway, suppress(asyncio.CancelledError):
        running = asyncio.create_task(gateway.run(), name="gateway")
        for stop in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(stop, running.cancel)
        await running
    log.info("stopped")
