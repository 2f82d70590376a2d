"""What the daemon does in place of monitoring when it starts on a disk that it cannot write.

It leaves the devices alone, since their readings could not be stored. From a store in memory it tells the clinic what
is wrong and sends any undelivered alerts. `service` opens the gateway once the disk works again.
"""

import asyncio
import logging
import sqlite3
from contextlib import closing, suppress
from functools import partial

from circadiand.config.settings import Settings
from circadiand.daemon.summary import disk_problems
from circadiand.messages import Command
from circadiand.records import AlertEvent
from circadiand.store.alerts import AlertLog
from circadiand.store.faults import DiskError, takes_writes
from circadiand.store.salvage import read_anyhow
from circadiand.store.store import FILE_NAME, StoreWorker, memory_store
from circadiand.supervision import Backoff, Health, ServiceManager, supervise
from circadiand.times import zone_named

log = logging.getLogger(__name__)


async def stand_by(settings: Settings, manager: ServiceManager, fault: DiskError, backoff: Backoff) -> None:
    """Return once the disk takes writes again."""
    log.error("%s; waiting for the disk", fault)
    manager.ready()
    telling = asyncio.create_task(_tell_clinic(settings, fault), name="mqtt")
    try:
        while True:
            manager.progress()
            await asyncio.sleep(min(backoff.next_pause(), manager.feed_seconds))
            if await asyncio.to_thread(takes_writes, settings.state_dir):
                return
    finally:
        telling.cancel()
        await asyncio.wait([telling])


async def _tell_clinic(settings: Settings, fault: DiskError) -> None:
    if not settings.mqtt:
        return
    from circadiand.sinks.mqtt import MqttSink

    async def status() -> dict[str, object]:
        return {"problems": disk_problems(str(fault))}

    async def obey(_: Command) -> None:
        raise fault

    patient, health = settings.patient, Health(lambda: None)
    with memory_store() as store, closing(StoreWorker(store)) as worker:
        for event in await asyncio.to_thread(_undelivered, settings):
            store.alerts.add(event)
        sink = MqttSink(settings.mqtt, patient.id, zone_named(patient.timezone), worker, status, obey)
        await supervise("mqtt", partial(sink.run, asyncio.Event(), partial(health.report, "mqtt")), health)


def _undelivered(settings: Settings) -> list[AlertEvent]:
    with suppress(sqlite3.Error, ValueError), read_anyhow(settings.state_dir / FILE_NAME) as db:
        return AlertLog(db).undelivered()
    return []
