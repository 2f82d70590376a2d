"""Has the broker refuse the gateways of discharged patients, and admit those of readmitted ones again.

The store notes what the broker has been told. So a discharge from the desk, or while the broker is down, takes effect
as soon as it can.
"""

import asyncio

from circadiand.clinic.broker import credentials
from circadiand.clinic.store import ClinicStore
from circadiand.config.clinic import ClinicSettings
from circadiand.sinks.base import Report
from circadiand.store.worker import Worker

_POLL_SECONDS = 2


async def tell_broker(settings: ClinicSettings, worker: Worker[ClinicStore]) -> None:
    """Raises DeliveryError if the broker cannot be told now."""
    patients = worker.store.patients
    for patient in await worker.transact(patients.awaiting_the_broker):
        await (credentials.suspend if patient.discharged else credentials.reinstate)(settings, patient.id)
        await worker.transact(patients.note_revoked, patient.id, patient.discharged)


async def keep_broker_told(settings: ClinicSettings, worker: Worker[ClinicStore], report: Report) -> None:
    while True:
        await tell_broker(settings, worker)
        report(None)
        await asyncio.sleep(_POLL_SECONDS)
