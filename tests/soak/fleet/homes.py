"""A process that runs every simulated gateway's real MQTT sink and sender of results, on its own store and connection.

It takes one JSON order a line and answers each, and ends with its input.
"""

import asyncio
import json
import logging
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from circadiand.config.settings import GatewayMqtt
from circadiand.daemon.summary import heartbeat_fields, stored_status
from circadiand.sinks.base import Sink
from circadiand.sinks.batching import Batcher
from circadiand.sinks.heartbeat import Pulse
from circadiand.sinks.mqtt import MqttSink
from circadiand.sinks.mqtt_client import VerdictClient
from circadiand.sinks.results import ResultSender
from circadiand.store.store import StoreWorker, open_store
from circadiand.supervision import Health, supervise
from circadiand.times import zone_named
from tests.soak.fleet.backlog import alert_of, points_of

_UTC = zone_named("UTC")


class Home:
    def __init__(self, patient: str, worker: StoreWorker) -> None:
        self.patient, self.worker, self.news = patient, worker, asyncio.Event()
        self.health, self.new_results = Health(self.news.set), asyncio.Event()
        with worker.store.transaction():
            worker.store.results.for_clinic.follow(True)

    def sink(self, settings: GatewayMqtt) -> Sink:
        store = self.worker.store
        pulse = Pulse(partial(self.worker.transact, heartbeat_fields, store, {}), time.time)
        batcher, report = Batcher(self.patient, "UTC", store.results), partial(self.health.report, "results")
        sender = ResultSender(batcher, self.worker, pulse, settings.results_seconds, self.new_results, report)
        return MqttSink(settings, self.patient, _UTC, self.worker, self.status, self.obey, sender)

    def add_points(self, outage: int, minutes: int, seed: int) -> None:
        for point in points_of(self.patient, outage, minutes, seed):
            self.worker.store.results.add(point)

    def holds_results(self) -> bool:
        return bool(self.worker.store.results.for_clinic.unconfirmed())

    async def status(self) -> dict[str, object]:
        stored = await self.worker.transact(stored_status, self.worker.store, _UTC)
        return stored | {"problems": dict(self.health.problems)}

    async def obey(self, _: object) -> str:
        return "a simulated gateway takes no commands"

    async def run(self, sink: Sink, gate: asyncio.Event) -> None:
        async def once_let_through() -> None:
            await gate.wait()
            await sink.run(self.news, partial(self.health.report, "sink"))

        await supervise("sink", once_let_through, self.health)


class Homes:
    """Each public method is an order."""

    def __init__(self, homes: list[Home]) -> None:
        self._homes, self._gate = homes, asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        self._publishes: list[tuple[str, float, bool]] = []
        self._online: set[str] = set()

    async def start_mqtt(self, login: dict[str, Any]) -> None:
        deliver = VerdictClient.deliver

        async def timed(client: VerdictClient, topic: str, payload: str, **options: bool) -> str | None:
            began, refusal = time.monotonic(), "the connection broke"
            try:
                refusal = await deliver(client, topic, payload, **options)
            finally:
                if topic.endswith("/alerts"):
                    self._publishes.append((json.loads(payload)["id"], began, not refusal))
            self._online.add(topic.split("/")[1])
            return refusal

        VerdictClient.deliver = timed
        for home in self._homes:
            settings = GatewayMqtt(**login | {"username": home.patient, "send_results": True})
            self._tasks.append(asyncio.create_task(home.run(home.sink(settings), self._gate)))

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self._tasks = []

    async def hold(self) -> None:
        """A sink that loses its connection now waits for `release`, in place of retrying."""
        self._gate.clear()

    async def release(self) -> None:
        self._gate.set()
        for home in self._homes:
            home.news.set()
            home.new_results.set()

    async def add_alerts(self, outage: int) -> None:
        for home in self._homes:
            await home.worker.transact(home.worker.store.alerts.add, alert_of(home.patient, outage))
            home.news.set()

    async def add_points(self, outage: int, minutes: int, seed: int) -> None:
        for home in self._homes:
            await home.worker.transact(home.add_points, outage, minutes, seed)
            home.new_results.set()

    async def alerts_held(self) -> int:
        return sum([len(await home.worker.transact(home.worker.store.alerts.undelivered)) for home in self._homes])

    async def backlogs_held(self) -> int:
        return sum([await home.worker.transact(home.holds_results) for home in self._homes])

    async def online(self) -> int:
        return len(self._online)

    async def publishes(self) -> list[tuple[str, float, bool]]:
        """Each alert's id, when its publish began, and whether the broker had a subscriber for it."""
        return self._publishes


async def _serve(folder: Path, patients: list[str]) -> None:
    # aiomqtt connects in this pool. With the default few threads, the gateways would take turns.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(len(patients) + 1))
    with ExitStack() as stack:
        each = []
        for patient in patients:
            store = stack.enter_context(open_store(folder / patient, patient, "UTC"))
            each.append(Home(patient, stack.enter_context(closing(StoreWorker(store)))))
        homes = Homes(each)
        while line := await asyncio.to_thread(sys.stdin.readline):
            order, *arguments = json.loads(line)
            print(json.dumps(await getattr(homes, order)(*arguments)), flush=True)
        await homes.stop()


if __name__ == "__main__":
    logging.disable(logging.WARNING)  # every gateway would report every outage
    # Real homes take nothing from the clinic's processor. Left free, these threads would take over half of two cores.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    asyncio.run(_serve(Path(sys.argv[1]), sys.argv[2:]))
