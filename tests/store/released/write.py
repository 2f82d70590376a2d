"""Writes a store from simulated data, to be kept: `python -m tests.store.released.write`. Never rewrite an old one."""

import asyncio
import json
import lzma
from contextlib import ExitStack
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from circadiand import messages
from circadiand.drivers.base import DeviceStatus
from circadiand.store import schema
from circadiand.store.store import FILE_NAME
from tests.support.gateway import Mirror
from tests.support.home import Home
from tests.support.recordings import NOON, simulated

FOLDER = Path(__file__).parent
DEVICE = {"driver": "polar", "address": "A0:9E:1A:00:00:01"}


def contents(store):
    """What must outlive any migration."""
    readings = store.journal.between(0, 2**62)
    return {
        "readings": [len(readings), readings[0].time, readings[-1].time, sum(r.activity for r in readings)],
        "results": {name: len(store.results.points(name)) for name in ("epoch", "state", "day", "course", "alert")},
        "baseline_ri": store.results.latest("day").fields["baseline_ri"],
        "alerts": store.alerts.stages(),
        "undelivered": [[event.id for event in store.alerts.undelivered()], *store.results.undelivered()],
        "commands": store.commands.payloads(),
        "bookmarks": store.journal.bookmarks("polar"),
    }


async def fill(home):
    readings, store = simulated(days=13, minutes=5), home.gateway.worker.store
    course = {"type": "course", "start": date(2025, 1, 15), "end": date(2025, 1, 19), "label": "simulated"}
    sender = {"patient": "p017", "id": "c1", "by": "ward", "time": datetime.fromtimestamp(NOON, UTC)}
    await home.gateway.obey(messages.COMMAND.validate_python(course | sender))
    await home.inbox.contact(DeviceStatus(battery_percent=80))
    for part in (readings[:-12], readings[-12:]):
        Mirror().drain(store)
        await home.inbox.commit(part, ("progress", "{}"))
        await home.gateway.catch_up()
    store.checkpoints.drop_before(store.checkpoints.latest().through)  # for size
    store._db.execute("VACUUM")
    return contents(store)


if __name__ == "__main__":
    stem = FOLDER / f"format-{len(schema.MIGRATIONS)}"
    with TemporaryDirectory() as scratch:
        with ExitStack() as stack:
            (home := Home(Path(scratch), stack)).open(DEVICE)
            held = asyncio.run(fill(home))
        with lzma.open(stem.with_suffix(".sqlite3.xz"), "xb", preset=9) as packed:
            packed.write((Path(scratch) / FILE_NAME).read_bytes())
    stem.with_suffix(".json").write_text(json.dumps(held, indent=1) + "\n")
