"""Measures what one gateway sends, for the arithmetic in docs/scaling.md: python -m tests.soak.fleet.traffic

The demo's simulated patient goes through the real store and engine, one live minute at a time for the last day.
"""

import asyncio
import json
from collections import Counter
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

from circadiand.config.settings import Settings
from circadiand.daemon.gateway import Gateway, open_gateway
from circadiand.engine.outputs import alert_message
from circadiand.messages import Receipt
from circadiand.records import Reading
from circadiand.sinks.influx import BATCH_POINTS, line_of
from circadiand.store.results import Erasure
from tests.support.recordings import UTC, simulated

_PATIENT, _DAYS, _MINUTES_A_DAY = "sim0000", 15, 1440


async def _feed(gateway: Gateway, readings: list[Reading], sent: Counter[str], stored: set[object]) -> None:
    store = gateway.worker.store
    await gateway.worker.transact(store.journal.add, "wrist", readings)
    await gateway.catch_up()
    with store.transaction():
        while delivery := store.results.next_delivery(BATCH_POINTS):
            if isinstance(delivery, Erasure):
                sent["deletions"] += 1
                store.results.mark_erased(delivery.ticket)
                continue
            sent["writes"] += 1
            for _, point in delivery:
                sent["lines"] += 1
                sent["values"] += len(point.fields)
                sent["bytes"] += len(line_of(point, _PATIENT)) + 1
                stored.update((point.measurement, point.time, field) for field in point.fields)
            store.results.mark_delivered([pending.ticket for pending in delivery])


async def _measure(folder: Path) -> None:
    settings = Settings(
        patient={"id": _PATIENT, "timezone": "UTC"},
        state_dir=folder / "state",
        devices=[{"driver": "folder", "path": folder / "incoming"}],
    )
    readings, sent, stored = simulated(_DAYS), Counter[str](), set[object]()
    with open_gateway(settings) as gateway:
        await _feed(gateway, readings[:-_MINUTES_A_DAY], Counter(), set())
        for reading in readings[-_MINUTES_A_DAY:]:
            await _feed(gateway, [reading], sent, stored)
        status = {"type": "status", "patient": _PATIENT, "state": "online", **await gateway.status()}
        events = gateway.worker.store.alerts.events()
    alerts = [len(json.dumps(alert_message(event, _PATIENT, UTC))) for event in events]
    receipt = Receipt(type="receipt", patient=_PATIENT, id=events[0].id, state="raised")
    print(f"status {len(json.dumps(status))} bytes; receipt {len(receipt.model_dump_json())} bytes")
    print(f"alert {mean(alerts):.0f} bytes on average and {max(alerts)} at most, of {len(alerts)}")
    print("InfluxDB in a day:", *(f"{count} {name}," for name, count in sent.items()), f"{len(stored)} distinct values")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        asyncio.run(_measure(Path(name)))
