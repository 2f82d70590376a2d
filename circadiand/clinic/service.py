"""The entry point of `circadiand clinic`, which runs the clinic's tasks until the process is told to stop.

There is one task for the link to the broker, one pusher for each notification URL, and one that regularly looks for
silent gateways and for reminders that are due. Another serves the desk's web pages, if they are configured, and one
takes the gateways' results.
"""

import asyncio
import logging
import math
import os
import time
from contextlib import closing
from functools import partial

from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.link import Link
from circadiand.clinic.notices import title_and_body
from circadiand.clinic.pusher import Pusher
from circadiand.clinic.results.service import ResultsService
from circadiand.clinic.store import ClinicStore, open_clinic_store
from circadiand.clinic.web.server import serve_desk
from circadiand.clinic.web.site import Site
from circadiand.config.clinic import ClinicSettings
from circadiand.store.worker import Worker
from circadiand.supervision import UNMANAGED, Health, ServiceManager, supervise_all, until_signalled
from circadiand.times import MINUTE

log = logging.getLogger(__name__)

_TICK_SECONDS = 1.0  # between reviews, and so the longest delay before a due reminder is queued
_STUCK_SECONDS = 30.0  # with no review for this long, the store's thread has hung
_STEADY_SECONDS = 30.0  # how long a connection to the broker must have lasted to count as one


class Clinic:
    def __init__(
        self, settings: ClinicSettings, worker: Worker[ClinicStore], manager: ServiceManager = UNMANAGED
    ) -> None:
        self._manager = manager
        self._settings = settings
        self._worker = worker
        self._dispatcher = Dispatcher(worker.store, settings)
        self._health = Health(lambda: None)
        word = partial(
            title_and_body, zone=self._dispatcher.zone, desk_url=settings.web.address if settings.web else None
        )
        self._pushers: dict[str, Pusher] = {}
        for target, url in zip(self._dispatcher.targets, [*settings.notify, *settings.escalate_to], strict=True):
            key = f"{'escalate_to' if target.second_contact else 'notify'}[{target.place}]"
            self._pushers[key] = Pusher(target, url, key, word, worker, self._health)
        pushers = list(self._pushers.values())
        self._results = ResultsService(settings, self._health, pushers)
        self._link = Link(settings.mqtt, self._dispatcher, worker, self._health, pushers, self._results)
        self._reviewed_at = time.monotonic()
        self._push_mark: tuple[int, int] | None = None

    async def run(self) -> None:
        await self._worker.transact(self._dispatcher.start, time.time())
        parts = {"mqtt": partial(self._link.run), "reviews": partial(self._review_loop)}
        parts |= {key: partial(pusher.run) for key, pusher in self._pushers.items()}
        parts["results"] = partial(self._results.run)
        if self._settings.web:
            parts["web"] = partial(self._serve_desk)
        if not self._settings.escalate_to:
            log.warning("no escalate_to: an alert that the first contact misses goes no further")
        self._manager.ready()
        await supervise_all(parts, self._health)

    async def _serve_desk(self) -> None:
        with closing(Site(self._settings, self._dispatcher, self._worker, self._faults)) as site:
            await serve_desk(site, partial(self._health.report, "web"))

    def _faults(self) -> list[str]:
        """The parts that would keep an alert from reaching a person."""
        failing = {part for part in ("reviews", *self._pushers) if part in self._health.problems}
        if self._link.connected_at == math.inf:
            failing.add("mqtt")
        if time.monotonic() - self._reviewed_at > _STUCK_SECONDS:
            failing.add("reviews")
        return sorted(failing)

    async def _review_loop(self) -> None:
        # A connection that keeps breaking, as when two clinics share a user, counts as none.
        steady_seconds, last_steady = min(_STEADY_SECONDS, self._settings.silent_minutes * MINUTE / 4), time.monotonic()
        while True:
            now = time.monotonic()
            connected_for = now - self._link.connected_at
            steady = connected_for >= steady_seconds
            last_steady = now if steady else last_steady
            for_seconds = connected_for if steady else now - last_steady
            mark = await self._worker.transact(self._review, steady, for_seconds)
            self._health.report("reviews", None)
            self._manager.progress()
            self._reviewed_at = time.monotonic()
            if mark != self._push_mark:
                self._push_mark = mark
                for pusher in self._pushers.values():
                    pusher.wake()
            await asyncio.sleep(_TICK_SECONDS)

    def _review(self, connected: bool, for_seconds: float) -> tuple[int, int]:
        self._dispatcher.review(time.time(), connected=connected, for_seconds=for_seconds)
        return self._dispatcher.store.alerts.push_mark()


async def serve(settings: ClinicSettings) -> None:
    manager = ServiceManager(os.environ)
    with open_clinic_store(settings.state_dir, as_daemon=True) as store, closing(Worker(store)) as worker:
        await until_signalled(Clinic(settings, worker, manager).run(), manager)
