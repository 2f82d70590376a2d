"""Watches over the store while the gateway runs.

It reports a full or failing disk until that takes writes again, checks the database for damage once a day, and saves
the gateway's current problems for `circadiand status`. Damage stops the gateway, so that `service` can replace the
store.
"""

import asyncio
import threading
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from circadiand.daemon import summary
from circadiand.errors import StoreError
from circadiand.store.damage import inspect
from circadiand.store.faults import DamageError, DiskError, takes_writes
from circadiand.store.store import StoreWorker
from circadiand.supervision import Backoff, Health
from circadiand.times import DAY

_FIRST_INSPECTION_SECONDS = 300  # late enough not to compete with the work of starting up
_INSPECTION_SECONDS = DAY


class Housekeeper:
    def __init__(self, worker: StoreWorker, state_dir: Path, health: Health) -> None:
        self._worker = worker
        self._state_dir = state_dir
        self._health = health
        self._damage: asyncio.Queue[DamageError] = asyncio.Queue(1)
        worker.on_error = self._notice

    def _notice(self, error: StoreError) -> None:
        if isinstance(error, DiskError) and "disk" not in self._health.problems:
            self._health.report("disk", str(error))
        elif isinstance(error, DamageError) and self._damage.empty():
            self._damage.put_nowait(error)

    async def until_damaged(self) -> NoReturn:
        raise await self._damage.get()

    async def problem_loop(self, news: asyncio.Event) -> None:
        """Keeps the problems where `circadiand status` can read them."""
        recorded, backoff = None, Backoff()
        while True:
            news.clear()
            if "disk" in self._health.problems:
                await self._wait_for_disk(backoff)
            if recorded != (problems := dict(self._health.problems)):
                with suppress(DiskError):
                    await self._worker.transact(summary.record_problems, self._worker.store, problems)
                    recorded = problems
                    self._health.report("store", None)
                    backoff.reset()
            else:
                await news.wait()

    async def _wait_for_disk(self, backoff: Backoff) -> None:
        """Clear the disk's problem only once it has room to spare and a commit succeeds.

        On a nearly full disk small writes still pass. If each cleared the problem, it would never last long enough for
        the clinic to raise an alert.
        """
        while True:
            await asyncio.sleep(backoff.next_pause())
            if await asyncio.to_thread(takes_writes, self._state_dir):
                with suppress(DiskError):
                    await self._worker.run(self._worker.store.prove_writable)
                    self._health.report("disk", None)
                    return

    async def inspection_loop(self) -> None:
        await asyncio.sleep(_FIRST_INSPECTION_SECONDS)
        stopped = threading.Event()
        try:
            while True:
                await asyncio.to_thread(inspect, self._state_dir, stopped.is_set)
                self._health.report("inspection", None)
                await asyncio.sleep(_INSPECTION_SECONDS)
        except DamageError as damage:
            self._notice(damage)
            raise
        finally:
            stopped.set()
