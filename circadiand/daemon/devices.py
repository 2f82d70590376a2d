"""From a device's settings to its driver, and from the driver into the store."""

import time
from collections.abc import Callable, Sequence

from circadiand.config.settings import FolderDevice
from circadiand.daemon.labels import labelled, record_labels
from circadiand.daemon.supervision import Health
from circadiand.drivers.files.folder import FolderDriver
from circadiand.drivers.files.options import ReadOptions
from circadiand.records import Point, Reading, Scalar
from circadiand.store.worker import StoreWorker


def driver_for(device: FolderDevice, timezone: str) -> FolderDriver:
    options = ReadOptions(
        timezone=timezone,
        date_order=device.date_order,
        decimal=device.decimal,
        utc_offset=device.utc_offset,
        epoch_seconds=device.epoch_seconds,
    )
    return FolderDriver(device.path, options, poll_seconds=device.poll_seconds, settle_seconds=device.settle_seconds)


class StoreInbox:
    def __init__(
        self, device: FolderDevice, worker: StoreWorker, health: Health, on_change: Callable[[], None]
    ) -> None:
        with worker.store.transaction():
            self._periods = record_labels(worker.store, device)
        self.part = f"device {device.name}"
        self._device = str(device.name)
        self._worker = worker
        self._journal = worker.store.journal
        self._health = health
        self._on_change = on_change
        self._recorded: dict[str, Scalar] | None = None

    async def commit(self, readings: Sequence[Reading], bookmark: tuple[str, str] | None = None) -> int:
        def write() -> int:
            if bookmark:
                self._journal.set_bookmark(self._device, *bookmark)
            return self._journal.add(self._device, labelled(readings, self._periods))

        conflicts = await self._worker.transact(write)
        self._on_change()
        return conflicts

    async def bookmarks(self) -> dict[str, str]:
        return await self._worker.transact(self._journal.bookmarks, self._device)

    async def report(self, problems: Sequence[str]) -> None:
        more = f" (and {len(problems) - 1} more problems)" if len(problems) > 1 else ""
        problem = problems[0] + more if problems else None
        fields: dict[str, Scalar] = {"problems": len(problems), "problem": " ".join((problem or "").split())}
        if fields != self._recorded:
            point = Point("device", int(time.time()), fields, (("device", self._device),))
            await self._worker.transact(self._worker.store.results.add, point)
            self._recorded = fields
            self._on_change()
        self._health.report(self.part, problem)
