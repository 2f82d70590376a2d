"""SIGKILL at random moments while 21 simulated days flow in, beside a run that is left alone."""

import random
import signal
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from circadiand.errors import StoreError
from circadiand.records import Reading
from circadiand.store.store import read_store
from circadiand.times import DAY
from tests.soak import table
from tests.soak.site import Site, alerts_due, running
from tests.support.recordings import NOON, as_csv, simulated
from tests.support.servers import wait_until

_MID_LEARNING, _MID_DECLINE = NOON + 2 * DAY, NOON + 13 * DAY
_MEASUREMENTS = ("epoch", "state", "hour", "day", "alert")


def _was_busy(site: Site, fed: int) -> bool:
    with suppress(StoreError), read_store(site.daemon.state) as store:
        return not site.scored(fed) or bool(store.alerts.undelivered())
    return True


def _live(folder: Path, readings: list[Reading], parts: int, chance: random.Random | None) -> tuple[dict, int]:
    """Returns all that the run left, and how many kills found work in hand."""
    busy, pace = 0, 0.2
    with running(folder, {}) as site:
        for number in range(parts):
            part = readings[len(readings) * number // parts : len(readings) * (number + 1) // parts]
            name = f"{number // 10}.csv"
            site.daemon.append(name, as_csv(part, header=not (site.daemon.incoming / name).exists()))
            if chance:
                time.sleep(chance.uniform(0, pace))
                assert site.daemon.stop(signal.SIGKILL) == -signal.SIGKILL, "the daemon had ended by itself"
                interrupted = _was_busy(site, part[-1].time)
                # On any machine, kills then fall all through a start, its scoring and its deliveries.
                busy, pace = busy + interrupted, min(pace * (1.1 if interrupted else 0.6), 3)
                site.daemon.start()
            # An alert that is already over when it is first seen is recorded differently, so each is waited for.
            if part[0].time <= _MID_LEARNING <= part[-1].time:
                wait_until(lambda s=site: s.all_alerts, "the routine alert")
            if part[0].time <= _MID_DECLINE <= part[-1].time:
                wait_until(lambda s=site: s.alerts, "the alert")
        due = alerts_due(readings)
        wait_until(lambda: set(due) <= set(site.told), "every alert")
        site.wait_for_scores(readings[-1].time)
        with read_store(site.daemon.state) as store:
            stored = [site.readings(), store.alerts.events(), *map(store.results.points, _MEASUREMENTS)]
        mirrored = [row for name in _MEASUREMENTS for row in site.influx.query(f"SELECT * FROM {name}")]
        return {"store": stored, "influxdb": mirrored, "alerts": site.alerts, "log": site.daemon.log}, busy


def run(folder: Path, kills: int = 200, days: int = 21, minutes: int = 1) -> Iterator[table.Row]:
    readings = simulated(days, minutes)
    calm, _ = _live(folder / "calm", readings, kills, None)
    killed, busy = _live(folder / "killed", readings, kills, random.Random(0))
    yield table.at_least(f"Of {kills} SIGKILLs, those that found work in hand", busy, kills // 2)
    yield table.equal("The store equals the undisturbed one", killed["store"] == calm["store"])
    yield table.at_least("Points in InfluxDB", len(killed["influxdb"]), len(readings))
    yield table.equal("InfluxDB equals the undisturbed one", killed["influxdb"] == calm["influxdb"])
    yield table.equal(f"The same {len(calm['alerts'])} alert events arrived", killed["alerts"] == calm["alerts"])
    yield table.equal("Tracebacks", killed["log"].count("Traceback"), 0)


if __name__ == "__main__":
    table.main(run)
