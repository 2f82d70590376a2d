"""The whole clinic in the test's own event loop, where its waits can be shortened."""

import asyncio
import time
from contextlib import asynccontextmanager, closing

from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.service import Clinic
from circadiand.clinic.store import open_clinic_store
from circadiand.messages import Alert
from circadiand.store.worker import Worker


class RunningClinic:
    def __init__(self, settings, worker):
        self.worker, self.store, self._dispatcher = worker, worker.store, Dispatcher(worker.store, settings)

    async def raises(self, *patients, kind="not_worn", state="raised", **fields):
        def take_all(now):
            for patient in patients:
                names = {"patient": patient, "id": f"{patient}-{kind}-1", "kind": kind, "state": state}
                alert = Alert(type="alert", time=self._dispatcher.moment(now), summary="Simulated.", **names, **fields)
                self._dispatcher.take_alert(alert, now)

        await self.worker.transact(take_all, time.time())

    async def alerts(self):
        return await self.worker.transact(self.store.alerts.all)

    async def owes_nothing(self):
        return not (await self.worker.transact(self.store.pushes.backlog)).owed


@asynccontextmanager
async def running_clinic(settings):
    with open_clinic_store(settings.state_dir, as_daemon=True) as store, closing(Worker(store)) as worker:
        task = asyncio.create_task(Clinic(settings, worker).run())
        try:
            yield RunningClinic(settings, worker)
        finally:
            task.cancel()
            await asyncio.wait([task])
