"""What results cost on their way to the clinic: a home's traffic, the clinic's disk and reads, and alerts' delay.

Run it with `python -m benchmarks.results`. The patient is the demo's simulated one, in 30 s epochs with every channel.
The broker is a real Mosquitto with the shipped configuration, over TLS, and the clinic is a real process.
"""

import asyncio
import logging
import math
import random
import statistics
import time
import timeit
import zlib
from contextlib import ExitStack, closing, suppress
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from unittest.mock import patch

from circadiand.clinic.results.intake import Intake
from circadiand.clinic.results.schema import FILE_NAME
from circadiand.clinic.results.store import open_results, read_results
from circadiand.config.settings import Settings
from circadiand.daemon.clock import GatewayClock
from circadiand.daemon.demo.patient import readings_by_day
from circadiand.daemon.gateway import open_gateway
from circadiand.drivers.base import DeviceStatus
from circadiand.records import Point
from circadiand.store.stretch import Stretch
from circadiand.times import DAY, MINUTE
from tests.support.clinic import Clinic, ShippedBroker, Webhook, alert_from
from tests.support.home import running, until
from tests.support.recordings import NOON, UTC
from tests.support.results import payload_of, raw_batch
from tests.support.servers import Influx, wait_until

PATIENTS, KEPT_DAYS, FLOODING_HOMES = 500, 200, 50
STRENGTHS = [1.0] * 9 + [0.2] * 4  # the last day is the one measured, and has an alert open
PING_BYTES = 2 * 24 * DAY // 30  # at most a ping and its answer every 30 s, each of 2 bytes in 22 of TLS


def simulated_days():
    chance = random.Random(0)

    def epoch(minute, offset):
        counts = minute.activity * chance.uniform(0.3, 0.7)
        noisy = {name: getattr(minute, name) + chance.random() for name in ("position", "light")}
        noisy |= {"activity": counts, "crossings": counts / 4, "rr": chance.gauss(850, 60)}
        noisy |= {"temperature": minute.temperature + chance.gauss(0, 0.02)}
        noisy |= {"angle_change": chance.expovariate(0.1), "spread": chance.uniform(15, 90)}
        # No wearable's readings are stored with more decimals than this.
        return minute._replace(time=minute.time + offset, seconds=30, **{k: round(v, 3) for k, v in noisy.items()})

    for day in readings_by_day(UTC, 0, date(2025, 1, 6), STRENGTHS):
        yield [epoch(minute, offset) for minute in day for offset in (0, 30)]


class SteppedClock(GatewayClock):
    seconds = 0.0

    def exact(self):
        return self.seconds


class Meter:
    """Stands between a gateway and the broker, and counts the bytes of TLS each way."""

    def __init__(self, port):
        self.port, self.bytes, self.active_at = port, {"up": 0, "down": 0}, time.monotonic()

    async def serve(self, reader, writer):
        from_broker, to_broker = await asyncio.open_connection("127.0.0.1", self.port)
        with suppress(asyncio.CancelledError):  # asyncio would print it, at the end of the run
            await asyncio.gather(self._pass(reader, to_broker, "up"), self._pass(from_broker, writer, "down"))

    async def _pass(self, reader, writer, way):
        with closing(writer):
            while data := await reader.read(2**16):
                self.bytes[way] += len(data)
                self.active_at = time.monotonic()
                writer.write(data)


async def traffic(folder, broker):
    """Lives through a day minute by minute, on a clock that the sinks share. Returns that gateway's results."""
    *history, today = simulated_days()
    meter, clock = Meter(broker.port), SteppedClock()
    proxy = await asyncio.start_server(meter.serve, "127.0.0.1", 0)
    mqtt = broker.login("p017") | {"port": proxy.sockets[0].getsockname()[1], "send_results": True}
    device = {"driver": "folder", "path": folder / "unused"}
    settings = Settings(patient={"id": "p017", "timezone": "UTC"}, state_dir=folder, devices=[device], mqtt=mqtt)
    clock.seconds = today[0].time
    with ExitStack() as stack:
        for module in ("mqtt", "results", "heartbeat"):
            stack.enter_context(
                patch(f"circadiand.sinks.{module}.time", SimpleNamespace(monotonic=clock.exact, time=clock.exact))
            )
        gateway = stack.enter_context(open_gateway(settings, clock=clock))
        ((_, inbox),), ((_, sink),), store = gateway.devices, gateway._sinks(), gateway.worker.store
        await inbox.commit([reading for day in history for reading in day])
        await gateway.catch_up()

        async def settle():
            meter.active_at = time.monotonic()
            gateway._wake_sinks()
            await until(lambda: time.monotonic() - meter.active_at > 0.03 and not sink._results._awaited, "quiet")

        async with running(SimpleNamespace(run=partial(sink.run, gateway._news["mqtt"], lambda _: None))):
            await until(lambda: gateway.worker.transact(lambda: not store.results.for_clinic.unconfirmed()), "history")
            await settle()
            print(f"History: {sum(meter.bytes.values()) / len(history) / 1e3:.0f} kB for each day of it")
            meter.bytes = {"up": 0, "down": 0}
            for minute in range(1, DAY // MINUTE + 1):
                clock.seconds += MINUTE
                if minute % 2 == 0:  # as often as a live stream is committed
                    await inbox.commit(today[2 * minute - 4 : 2 * minute])
                if minute % 5 == 0:  # as often as it is scored, and its device's contact renewed
                    await inbox.contact(DeviceStatus(battery_percent=90 - minute // 60, free_bytes=15_400_960))
                    await gateway.catch_up()
                await settle()
            up, down = meter.bytes.values()
            open_alerts = len((await gateway.status())["open_alerts"])
        print(f"A live day with {open_alerts} open alerts: {up / 1e3:.0f} kB up and {down / 1e3:.0f} kB down,")
        print(f"  and at most {PING_BYTES / 1e3:.0f} kB of pings: {(up + down + PING_BYTES) / 1e6:.2f} MB in all")
        return {name: store.results.points(name) for name in ("epoch", "hour", "day")}


def print_cpu_time(what, work):
    """CPU time is what a busy machine disturbs least."""
    seconds = statistics.median(timeit.repeat(work, timer=time.thread_time, repeat=7, number=1))
    print(f"{what}: {seconds * 1e3:.0f} ms")


def disk_and_reads(folder, made):
    def repeated(name):
        days = [point for point in made[name] if NOON + 8 * DAY <= point.time < NOON + 12 * DAY]
        return [point._replace(time=point.time + shift * DAY) for shift in range(0, KEPT_DAYS, 4) for point in days]

    course = {
        "first_day": "2025-01-06",
        "last_day": "2025-01-08",
        "until": NOON,
        "label": "cycle",
        "label_html": "cycle",
    }
    light = [*repeated("day"), *(Point("course", NOON + 14 * DAY * at, course) for at in range(12))]
    with open_results(folder) as store, store.transaction():
        store.put("full", "UTC", [*light, *repeated("epoch"), *repeated("hour")])
    size = (folder / FILE_NAME).stat().st_size
    print(f"Disk: {size / 1e6:.1f} MB for {KEPT_DAYS} days, so {PATIENTS * size / 1e9:.1f} GB for {PATIENTS} patients")
    with open_results(folder) as store, store.transaction():
        for number in range(PATIENTS - 1):
            store.put(f"p{number}", "UTC", light)

    def read(how):
        with read_results(folder) as reader:
            how(reader)

    reads = {
        "180 days of epochs": lambda reader: reader.epochs("full", NOON + 20 * DAY, NOON + 200 * DAY),
        "all hours and days": lambda reader: (reader.points("full", "hour"), reader.points("full", "day")),
        "everyone's last 28 days of RI": lambda reader: reader.trends(28),
        "everyone's 12 courses": lambda reader: reader.courses(),
    }
    for name, how in reads.items():
        print_cpu_time(f"Reading {name}", partial(read, how))


def refusals(folder):
    wide = [{"name": f"f{at}", "values": [0] * 2000} for at in range(115)]
    payloads = {
        "60 MB of zeros": zlib.compress(bytes(60 * 2**20)),
        "the most values that fit, the last of them bad": raw_batch(
            {"times": [NOON] * 2000, "fields": [*wide, {"name": "x", "values": [math.nan]}]}
        ),
    }
    with open_results(folder) as store:
        take = partial(Intake(store, KEPT_DAYS, forwarding=True).take, "p017")
        for name, payload in payloads.items():
            print_cpu_time(f"Refusing {name} ({take(payload).refusal})", partial(take, payload))


def alert_delays(broker, webhook, made):
    """From an alert's publication to its push, alone and then while many homes each have a batch on its way."""
    sender, homes = broker.client("p018"), {f"h{at}": broker.client(f"h{at}") for at in range(FLOODING_HOMES)}
    points = made["epoch"][:500]
    stretch = Stretch("epoch", points[0].time, points[-1].time, False, points)
    for flooding in (False, True):
        delays, started = [], time.monotonic()
        for number in range(10):
            payloads = {name: payload_of(stretch, patient=name) for name in homes if flooding}
            for name, payload in payloads.items():
                homes[name]._client.publish(f"circadiand/{name}/results", payload, qos=1)  # all at once
            pushed, sent_at = len(webhook.arrivals), time.monotonic()
            sender.publish("circadiand/p018/alerts", alert_from("p018") | {"id": f"p018-not_worn-{flooding:d}{number}"})
            delays.append(wait_until(lambda at=pushed: webhook.arrivals[at:], "the push")[0][1] - sent_at)
            wait_until(lambda n=number, p=payloads: all(len(homes[name].received) > n for name in p), "the receipts")
        state = f"behind {FLOODING_HOMES} batches" if flooding else "alone"
        print(f"An alert {state}: median {statistics.median(delays) * 1e3:.0f} ms, longest {max(delays) * 1e3:.0f} ms")
    rate = 10 * FLOODING_HOMES * len(points) / (time.monotonic() - started)
    print(f"The clinic took at least {rate:.0f} epochs a second")


def main():
    logging.disable(logging.WARNING)
    with TemporaryDirectory() as scratch, ExitStack() as stack:
        folder, users = Path(scratch), ["p017", "p018", *(f"h{at}" for at in range(FLOODING_HOMES))]
        broker, influx = (
            stack.enter_context(ShippedBroker(folder / "broker", users)),
            stack.enter_context(Influx(folder / "influx")),
        )
        broker.start()
        influx.start()
        webhook = stack.enter_context(closing(Webhook()))
        with Clinic(folder, broker, webhook, influxdb=influx.settings):
            made = asyncio.run(traffic(folder / "gateway", broker))
            alert_delays(broker, webhook, made)
        disk_and_reads(folder / "ward", made)
        refusals(folder / "refusing")


if __name__ == "__main__":
    main()
