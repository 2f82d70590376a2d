"""READY, WATCHDOG and STOPPING, of both daemons."""

import asyncio
import os
import signal
import threading
from contextlib import closing
from unittest import mock

import pytest

from circadiand.clinic.service import Clinic
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.config.settings import Settings
from circadiand.daemon.gateway import open_gateway
from circadiand.daemon.pipeline import Pipeline
from circadiand.daemon.summary import stored_problems
from circadiand.errors import StoreError
from circadiand.store.faults import DiskError
from circadiand.store.worker import Worker
from circadiand.supervision import ServiceManager
from tests.support.daemon import Daemon, Process
from tests.support.home import running, until
from tests.support.recordings import simulated
from tests.support.servers import free_port, wait_until
from tests.support.systemd import NotifySocket

FEEDING_LOOPS = ("_engine_loop", "_review_loop")  # the gateway's and the clinic's


@pytest.fixture
def systemd():
    with NotifySocket() as listening:
        yield listening


@pytest.fixture
def settings(tmp_path):
    """Neither server is up, and the device's folder is missing."""
    return Settings(
        patient={"id": "p017", "timezone": "UTC"},
        state_dir=tmp_path / "state",
        devices=[{"driver": "folder", "path": tmp_path / "incoming"}],
        influxdb={"url": f"http://127.0.0.1:{free_port()}"},
        mqtt={"host": "127.0.0.1", "port": free_port()},
    )


@pytest.fixture
def gateway(settings, systemd):
    with open_gateway(settings, ServiceManager(systemd.environment)) as opened:
        yield opened


async def chances_to_feed(systemd, count=15):
    """The loop fires timers in order, so however late it runs, one that feeds has had this many turns."""
    for _ in range(count):
        await asyncio.sleep(ServiceManager(systemd.environment).feed_seconds)


async def assert_a_stuck_worker_starves(systemd, worker):
    stuck, freed = threading.Event(), threading.Event()
    run, queued = worker.run, set()

    async def stick():
        queued.clear()  # those were ahead of this job
        await run(lambda: (stuck.set(), freed.wait()))

    async def noting_who_waits(function):
        queued.add(asyncio.current_task().get_coro().__name__)
        return await run(function)

    job = asyncio.create_task(stick())
    try:
        with mock.patch.object(worker, "run", noting_who_waits):
            await until(stuck.is_set, "the worker to stick")
            await until(lambda: queued.intersection(FEEDING_LOOPS), "the next round to queue behind it")
        feeds = systemd.feeds
        await chances_to_feed(systemd)
        assert systemd.feeds == feeds
    finally:
        freed.set()
        await job
    await until(lambda: systemd.feeds > feeds, "feeding to resume")


async def test_servers_and_devices_may_be_down_but_not_the_stores_thread(gateway, systemd):
    async def all_are_down():
        return len((await gateway.status())["problems"]) == 3

    async with running(gateway):
        await until(all_are_down, "three problems")
        feeds = systemd.feeds
        await until(lambda: systemd.feeds >= feeds + 3, "more feeds")
        assert systemd.heard[0] == "READY=1"
        await assert_a_stuck_worker_starves(systemd, gateway.worker)


async def test_a_long_back_fill_feeds_it_at_each_step(settings):
    with (
        NotifySocket(watchdog_seconds=1e-6) as systemd,
        open_gateway(settings, ServiceManager(systemd.environment)) as gateway,
    ):
        await gateway.devices[0][1].commit(simulated(days=3, minutes=5))
        await gateway.catch_up()
        assert systemd.feeds >= 3


async def test_an_engine_that_keeps_failing_starves_it_and_stays_a_problem_after_the_restart(
    settings, systemd, monkeypatch
):
    failures = []

    def fail(pipeline):
        failures.append(pipeline)
        raise StoreError("it broke")

    with monkeypatch.context() as broken, open_gateway(settings, ServiceManager(systemd.environment)) as gateway:
        broken.setattr(Pipeline, "step", fail)
        broken.setattr("circadiand.supervision._FIRST_SECONDS", 0.02)

        async def recorded():
            return "engine" in await gateway.worker.transact(stored_problems, gateway.worker.store)

        async with running(gateway):
            await until(recorded, "the problem")
            await until(lambda: len(failures) >= 4, "more failed rounds")
            await chances_to_feed(systemd)
    assert systemd.heard == ["READY=1"]
    with open_gateway(settings, ServiceManager(systemd.environment)) as gateway:
        assert (await gateway.status())["problems"] == {"engine": "it broke"}

        async def cleared():
            return "engine" not in (await gateway.status())["problems"]

        async with running(gateway):
            await until(cleared, "the problem to clear")
            assert systemd.feeds


async def test_a_disk_that_fails_the_engine_alone_is_its_problem_and_no_cause_for_a_restart(
    gateway, systemd, monkeypatch
):
    def fail(_):
        raise DiskError("disk I/O error")

    async def only_the_engine_fails():
        problems = (await gateway.status())["problems"]
        return problems.get("engine") == "disk I/O error" and "disk" not in problems

    monkeypatch.setattr(Pipeline, "step", fail)
    gateway.worker.on_error = lambda _: None  # as if each probe of the disk passed
    async with running(gateway):
        await until(only_the_engine_fails, "the problem")
        await until(lambda: systemd.feeds >= 2, "feeds")


async def test_the_clinic_feeds_it_with_no_broker_but_not_with_a_stuck_store(tmp_path, systemd, monkeypatch):
    monkeypatch.setattr("circadiand.clinic.service._TICK_SECONDS", 0.02)
    mqtt = {"host": "127.0.0.1", "port": free_port()}
    settings = ClinicSettings(state_dir=tmp_path, mqtt=mqtt, notify=["json://127.0.0.1:1/"])
    with open_clinic_store(tmp_path, as_daemon=True) as store, closing(Worker(store)) as worker:
        async with running(Clinic(settings, worker, ServiceManager(systemd.environment))):
            await until(lambda: systemd.feeds >= 3, "feeds")
            await assert_a_stuck_worker_starves(systemd, worker)


@pytest.mark.parametrize("role", ["gateway", "clinic"])
def test_the_process_says_ready_feeds_and_stops_cleanly(tmp_path, monkeypatch, role):
    if role == "gateway":
        daemon = Daemon(tmp_path)
    else:
        daemon = Process(tmp_path / "clinic.yaml", "clinic")
        mqtt = f"{{host: 127.0.0.1, port: {free_port()}}}"
        daemon.config.write_text(f"state_dir: state\nmqtt: {mqtt}\nnotify: ['json://127.0.0.1:1/']\n")
    with NotifySocket(watchdog_seconds=2) as systemd:
        for name, value in systemd.environment.items():
            monkeypatch.setenv(name, value)
        with daemon:
            wait_until(lambda: systemd.feeds, "a feed")
            assert daemon.stop(signal.SIGTERM) == 0
        assert [message for message in systemd.heard if message != "WATCHDOG=1"] == ["READY=1", "STOPPING=1"]
    assert not list((tmp_path / "state").glob("*-wal"))
    assert daemon.log.endswith("stopped\n")


def test_another_processs_watchdog_is_not_fed_and_a_lost_socket_is_only_logged(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    with NotifySocket("notify") as systemd:
        manager = ServiceManager(systemd.environment | {"WATCHDOG_PID": str(os.getpid() + 1)})
        manager.ready()
        manager.progress()
        assert systemd.heard == ["READY=1"]
    manager.stopping()
    assert "could not be told STOPPING=1" in caplog.text
