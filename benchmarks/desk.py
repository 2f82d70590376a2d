"""A real clinic's desk with 500 simulated patients, 20 of them with 180 days at 30 s: time for a page, and memory."""

import asyncio
import re
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from statistics import median

from aiohttp import ClientSession, CookieJar

from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.results.store import open_results
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.config.load import load
from circadiand.engine import outputs
from circadiand.messages import Alert, Status
from circadiand.records import Point
from circadiand.times import DAY
from tests.soak import table
from tests.support.clinic import Clinic, ShippedBroker, Webhook, alert_from
from tests.support.desk import NURSE, Visit, password_hash
from tests.support.recordings import run_engine, simulated_steadily
from tests.support.servers import free_port, wait_until

PATIENTS, LONG_PATIENTS, DAYS, RUNS = 500, 20, 180, 5
SHORT_DAYS = 14  # the other patients have this many days' results, but no epochs


def long_life() -> list[Point]:
    minutes = simulated_steadily(DAYS)
    shift = int(time.time() - minutes[-1].time) // DAY * DAY
    readings = [r._replace(time=r.time + shift + half, seconds=30) for r in minutes for half in (0, 30)]
    _, results = run_engine(readings, measured=True)
    return [
        *map(outputs.epoch_point, results.epochs),
        *map(outputs.hour_point, results.hours),
        *map(outputs.day_point, results.days),
        *map(outputs.basis_point, results.setups),
    ]


def fill(settings: ClinicSettings) -> None:
    """Each patient has ten alerts behind them, and every fifth has one that is open."""
    points, now = long_life(), datetime.now(UTC)
    recent = [p for p in points if p.measurement != "epoch" and p.time > time.time() - SHORT_DAYS * DAY]
    with open_clinic_store(settings.state_dir, as_daemon=True) as store, open_results(settings.state_dir) as results:
        dispatcher = Dispatcher(store, settings)
        with store.transaction(), results.transaction():
            store.accounts.set_password(NURSE, password_hash())
            for number in range(PATIENTS):
                patient = f"sim{number}"
                results.put(patient, "UTC", points if number < LONG_PATIENTS else recent)
                status = Status(
                    type="status", patient=patient, state="online", last_reading=now, ri=0.8, baseline_ri=0.9
                )
                dispatcher.take_status(status, time.time(), retained=False)
                for count in range(10 + (number % 5 == 0)):
                    names = {"patient": patient, "id": f"{patient}-rhythm_decline-{count}", "kind": "rhythm_decline"}
                    names |= {"reason": "recovered"}
                    for state in ("raised", "resolved") if count < 10 else ("raised",):
                        store.alerts.add(Alert(type="alert", state=state, time=now, summary="x", **names), time.time())


def resident_mb(pid: int, counter: str) -> float:
    """Of the process and its children."""
    children = [
        child for task in Path(f"/proc/{pid}/task").iterdir() for child in (task / "children").read_text().split()
    ]
    statuses = (Path(f"/proc/{each}/status").read_text() for each in (pid, *children))
    return sum(int(re.search(rf"{counter}:\s*(\d+)", status)[1]) for status in statuses) / 1024


async def browse(address: str, broker: ShippedBroker, webhook: Webhook) -> list[table.Row]:
    async def seconds(path: str, expected: str) -> float:
        start = time.perf_counter()
        page = await (await visit.get(path)).text()
        assert expected in page, path
        return time.perf_counter() - start

    def push_seconds(count: int) -> float:
        start, pushes = time.monotonic(), len(webhook.arrivals)
        home.publish("circadiand/p017/alerts", alert_from("p017") | {"id": f"p017-not_worn-{count}"})
        return wait_until(lambda: webhook.arrivals[pushes:], "the push")[0][1] - start

    async def keep_browsing(path: str) -> None:
        while True:
            await (await visit.get(path)).read()

    home, chart = broker.client("p017"), 'class="chart'
    async with ClientSession(address, cookie_jar=CookieJar(unsafe=True)) as client:
        visit = Visit(None, client, "")
        await visit.sign_in()
        for _ in range(10):  # each waits up to 10 s for the drawing process to warm up
            await (await visit.get("/patients/sim0")).read()
        floor = median([await seconds("/healthz", "ok") for _ in range(RUNS)])
        rows = [table.noted("Seconds for /healthz", round(floor, 4))]
        for name, path, expected, target in (
            ("the ward", "/", f"sim{PATIENTS - 1}<", 0.3),
            ("a patient, 28 days", "/patients/sim{}", chart, 1),
            ("a patient, 180 days", "/patients/sim{}?days=180", chart, 1),
            ("an alert", "/patients/sim{0}/alerts/sim{0}-rhythm_decline-9", chart, 1),
        ):
            taken = [await seconds(path.format(number), expected) for number in range(LONG_PATIENTS)]
            rows.append(table.at_most(f"Seconds for {name}, median of {LONG_PATIENTS}", median(taken), target))
        idle = median([await asyncio.to_thread(push_seconds, count) for count in range(RUNS)])
        nurses = [asyncio.create_task(keep_browsing(path)) for path in ("/", "/patients/sim0?days=180") * 4]
        await asyncio.sleep(2)
        busy = median([await asyncio.to_thread(push_seconds, RUNS + count) for count in range(RUNS)])
        for nurse in nurses:
            nurse.cancel()
    return [
        *rows,
        table.noted("Seconds from an alert to its push, with no page open", round(idle, 3)),
        table.at_most("The same, while 8 browsers load pages without a pause", busy, 2),
    ]


def run(folder: Path) -> Iterator[table.Row]:
    with ShippedBroker(folder / "broker") as broker, closing(Webhook()) as webhook:
        broker.start()
        clinic = Clinic(folder, broker, webhook, web={"port": free_port()})
        settings = load(clinic.config, ClinicSettings)
        fill(settings)
        with clinic:
            clinic.wait_for_log("the desk is at")
            yield from asyncio.run(browse(settings.web.address, broker, webhook))
            yield table.noted("Resident MB of the clinic's processes", round(resident_mb(clinic.process.pid, "VmRSS")))
            yield table.at_most("The sum of their peaks", resident_mb(clinic.process.pid, "VmHWM"), 500)


if __name__ == "__main__":
    table.main(run)
