"""The dead man's switch, /healthz and /metrics of a running clinic, with a real broker."""

import signal
from contextlib import asynccontextmanager, suppress

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from prometheus_client.parser import text_string_to_metric_families

from circadiand.config.clinic import ClinicSettings
from tests.support.clinic import CARE_TEAM
from tests.support.home import until
from tests.support.pushing import running_clinic
from tests.support.servers import free_port


@pytest.fixture(autouse=True)
def _no_long_waits(monkeypatch):
    for name in ("service._TICK", "link._PROBE", "watch._CHECK", "watch._PING", "pushes.pusher._LONGEST_RETRY"):
        monkeypatch.setattr(f"circadiand.clinic.{name}_SECONDS", 0.02)


class Watcher:
    def __init__(self, client):
        self.client, self.pings, self.clinic = client, 0, None

    async def take_ping(self, _):
        self.pings += 1
        return web.Response()

    async def get(self, path):
        with suppress(aiohttp.ClientConnectionError):
            async with self.client.get(path) as response:
                return await response.text()
        return ""

    async def sees_it_work(self):
        async def is_ok():
            return await self.get("/healthz") == "ok\n"

        await until(is_ok, "/healthz to be ok")
        before = self.pings
        await until(lambda: self.pings > before + 1, "pings")

    async def sees_fail(self, part):
        async def is_named():
            return part in await self.get("/healthz")

        await until(is_named, f"/healthz to name {part}")
        before = self.pings
        for _ in range(40):  # these take as long as several pings would
            assert await is_named()
            assert (await self.figures())["circadiand_healthy",] == 0
        assert self.pings <= before + 1  # one may have been on its way

    async def figures(self):
        families = text_string_to_metric_families(await self.get("/metrics"))
        return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


@asynccontextmanager
async def watched(folder, mqtt, webhook, **keys):
    port, app = free_port(), web.Application()
    async with aiohttp.ClientSession(f"http://127.0.0.1:{port}") as client:
        watcher = Watcher(client)
        app.router.add_get("/ping", watcher.take_ping)
        async with TestServer(app, host="127.0.0.1") as switch:
            keys |= {"web": {"port": port}, "dead_mans_switch": str(switch.make_url("/ping")), "notify": [webhook.url]}
            async with running_clinic(ClinicSettings(state_dir=folder / "clinic", mqtt=mqtt, **keys)) as watcher.clinic:
                await watcher.sees_it_work()
                yield watcher


@pytest.fixture
async def watcher(tmp_path, broker, webhook):
    async with watched(tmp_path, broker.login(CARE_TEAM), webhook) as running:
        yield running


async def test_a_broker_that_is_down_or_frozen_stops_the_pings(watcher, broker, monkeypatch):
    broker.stop()
    await watcher.sees_fail("mqtt")
    broker.start()
    await watcher.sees_it_work()
    broker.process.send_signal(signal.SIGSTOP)  # the connection stays open
    try:
        with monkeypatch.context() as impatient:
            impatient.setattr("circadiand.clinic.watch._PROOF_SECONDS", 0.3)
            await watcher.sees_fail("mqtt")
    finally:
        broker.process.send_signal(signal.SIGCONT)
    await watcher.sees_it_work()


async def test_a_store_that_takes_no_writes_stops_the_pings(watcher):
    def run(script):
        return watcher.clinic.worker.run(lambda: watcher.clinic.store._db.executescript(script))

    # As on a full disk, a transaction that changes nothing still succeeds.
    await run("CREATE TEMP TRIGGER full BEFORE INSERT ON meta BEGIN SELECT raise(FAIL, 'disk is full'); END")
    await watcher.sees_fail("store")
    await run("DROP TRIGGER full")
    await watcher.sees_it_work()


async def test_pushes_that_fail_or_are_stuck_stop_the_pings(watcher, webhook, monkeypatch):
    webhook.status = 500
    await watcher.clinic.raises("p017")
    await watcher.sees_fail("notify[0]")
    monkeypatch.setattr("circadiand.clinic.watch._STUCK_PUSH_SECONDS", 0)
    await watcher.sees_fail("pushes")
    webhook.status = 200
    await watcher.sees_it_work()


async def test_the_metrics_count_and_name_no_patient(tmp_path, broker, webhook):
    keys = {"patients": ["secret17"], "listed_only": True, "storm_size": 5}
    async with watched(tmp_path, broker.login(CARE_TEAM), webhook, **keys) as watcher:
        await watcher.clinic.raises("secret17", kind="worsened")
        await watcher.clinic.raises("secret17", kind="battery_low")
        expected = {
            ("circadiand_healthy",): 1,
            ("circadiand_part_failing", "mqtt"): 0,
            ("circadiand_open_alerts", "urgent", "delivered"): 1,
            ("circadiand_open_alerts", "technical", "raised"): 1,
            ("circadiand_pushes_total", "notify[0]", "sent"): 1,
            ("circadiand_pushes_waiting", "held"): 1,
            ("circadiand_pushes_waiting", "due"): 0,
            ("circadiand_gateways", "never_heard"): 1,
        }

        async def are_counted():
            return expected.items() <= (await watcher.figures()).items()

        await until(are_counted, "the figures")
        assert "secret17" not in await watcher.get("/metrics")
