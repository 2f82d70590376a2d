"""A process that runs one real sink for every simulated gateway, each on its own real store and connection.

The two sinks have a process and a set of stores each, so that formatting points cannot spread out the alerts.
It takes one JSON order a line and answers each, and ends with its input.
"""

import asyncio
import json
import logging
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from circadiand.config.settings import GatewayMqtt, InfluxDB
from circadiand.daemon.summary import stored_status
from circadiand.sinks.base import Sink
from circadiand.sinks.mqtt import MqttSink
from circadiand.sinks.mqtt_client import VerdictClient
from circadiand.store.store import StoreWorker, open_store
from circadiand.supervision import Health, supervise
from circadiand.times import zone_named
from tests.soak.fleet.backlog import alert_of, points_of

_UTC = zone_named("UTC")


class Home:
    def __init__(self, patient: str, worker: StoreWorker) -> None:
        self.patient, self.worker, self.news = patient, worker, asyncio.Event()
        self.health = Health(self.news.set)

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
            settings = GatewayMqtt(**login | {"username": home.patient})
            self._start(home, MqttSink(settings, home.patient, _UTC, home.worker, home.status, home.obey))

    async def start_influx(self, login: dict[str, Any]) -> None:
        from circadiand.sinks.influx import InfluxSink

        for home in self._homes:
            self._start(home, InfluxSink(InfluxDB(**login), home.patient, home.worker))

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

    async def add_alerts(self, outage: int) -> None:
        for home in self._homes:
            await home.worker.transact(home.worker.store.alerts.add, alert_of(home.patient, outage))
            home.news.set()

    async def add_points(self, outage: int, minutes: int, seed: int) -> None:
        for home in self._homes:
            with home.worker.store.transaction():  # the sinks are stopped
                for point in points_of(home.patient, outage, minutes, seed):
                    home.worker.store.results.add(point)

    async def alerts_held(self) -> int:
        return sum([len(await home.worker.transact(home.worker.store.alerts.undelivered)) for home in self._homes])

    async def points_held(self) -> int:
        return sum([(await home.worker.transact(home.worker.store.results.undelivered))[0] for home in self._homes])

    async def online(self) -> int:
        return len(self._online)

    async def publishes(self) -> list[tuple[str, float, bool]]:
        """Each alert's id, when its publish began, and whether the broker had a subscriber for it."""
        return self._publishes

    def _start(self, home: Home, sink: Sink) -> None:
        self._tasks.append(asyncio.create_task(home.run(sink, self._gate)))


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
    asyncio.run(_serve(Path(sys.argv[1]), sys.argv[2:]))
