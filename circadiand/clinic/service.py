"""The entry point of `circadiand clinic`, which runs the clinic's tasks until the process is told to stop.

There is one task for the link to the broker, one pusher for each notification URL, and one that regularly looks for
silent gateways and for reminders that are due. Another serves the desk's web pages, if they are configured, and one
takes the gateways' results. The last two watch the clinic itself, and tell a dead man's switch that it works.
"""

import asyncio
import logging
import os
import time
from contextlib import closing
from functools import partial

from circadiand.clinic.broker import credentials
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.life.revocation import keep_broker_told
from circadiand.clinic.link import Link
from circadiand.clinic.metrics import registry_of
from circadiand.clinic.pushes.bundles import message_of
from circadiand.clinic.pushes.pusher import Pusher
from circadiand.clinic.results.service import ResultsService
from circadiand.clinic.store import ClinicStore, open_clinic_store
from circadiand.clinic.watch import Watch
from circadiand.clinic.web.server import serve_desk
from circadiand.clinic.web.site import Site
from circadiand.config.clinic import ClinicSettings
from circadiand.store.worker import Worker
from circadiand.supervision import UNMANAGED, Health, ServiceManager, supervise_all, until_signalled
from circadiand.times import MINUTE

log = logging.getLogger(__name__)

_TICK_SECONDS = 1.0  # between reviews, and so the longest delay before a due reminder is queued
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
        word = partial(message_of, zone=self._dispatcher.zone, desk_url=settings.web.address if settings.web else None)
        self._pushers = {
            address.contact: Pusher(target, address, partial(word, link_only=address.link_only), worker, self._health)
            for target, address in self._dispatcher.pager.sorter.rota.addresses.items()
        }
        pushers = list(self._pushers.values())
        self._results = ResultsService(settings, self._health, pushers)
        self._link = Link(settings.mqtt, self._dispatcher, worker, self._health, pushers, self._results)
        self._watch = Watch(worker, self._health, self._link, pushers)
        self._push_mark: tuple[int, int] | None = None

    async def run(self) -> None:
        await self._worker.transact(self._dispatcher.start, time.time())
        parts = {"mqtt": partial(self._link.run), "reviews": partial(self._review_loop)}
        parts |= {key: partial(pusher.run) for key, pusher in self._pushers.items()}
        parts["results"] = partial(self._results.run)
        parts["store"] = partial(self._watch.run)
        if self._settings.dead_mans_switch:
            parts["dead_mans_switch"] = partial(self._watch.ping, self._settings.dead_mans_switch)
        if credentials.is_managed(self._settings):
            report = partial(self._health.report, "credentials")
            parts["credentials"] = partial(keep_broker_told, self._settings, self._worker, report)
        if self._settings.web:
            parts["web"] = partial(self._serve_desk)
        if not (self._settings.escalate_to or any(route.escalate_to for route in self._settings.routes)):
            log.warning("no escalate_to: an alert that the first contact misses goes no further")
        self._manager.ready()
        await supervise_all(parts, self._health)

    async def _serve_desk(self) -> None:
        with closing(Site(self._settings, self._dispatcher, self._worker, self._watch.faults)) as site:
            await serve_desk(site, partial(self._health.report, "web"), registry_of(self._watch))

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
            self._watch.reviewed_at = time.monotonic()
            if mark != self._push_mark:
                self._push_mark = mark
                for pusher in self._pushers.values():
                    pusher.wake()
            await asyncio.sleep(_TICK_SECONDS)

    def _review(self, connected: bool, for_seconds: float) -> tuple[int, int]:
        self._dispatcher.review(time.time(), connected=connected, for_seconds=for_seconds)
        return self._dispatcher.store.pushes.mark()


async def serve(settings: ClinicSettings) -> None:
    manager = ServiceManager(os.environ)
    with open_clinic_store(settings.state_dir, as_daemon=True) as store, closing(Worker(store)) as worker:
        await until_signalled(Clinic(settings, worker, manager).run(), manager)
