"""The outages, and the count of what arrived after each."""

import math
import signal
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from circadiand.clinic.store import open_clinic_store
from tests.soak.fleet.backlog import alert_of, points_of
from tests.soak.fleet.rig import Rig


@dataclass(frozen=True)
class Outage:
    name: str
    server: str  # "broker" or "clinic"
    seconds: float
    at_once: bool  # or each gateway after its own random pause, as in service


@dataclass(frozen=True)
class Outcome:
    """Times are sorted, in seconds, and infinite for an alert that was not pushed."""

    alerts_lost: int  # not pushed, not in exactly one clinic's store, or both
    receipts_missing: int
    extra_pushes: int
    backlogs_wrong: int
    from_publish: list[float]
    from_return: list[float]
    publish_spread: float
    clinic_cpu_seconds: float  # from the return to the last push
    results_seconds: float  # from the return until InfluxDB was seen to hold every point

    @property
    def faults(self) -> int:
        return self.alerts_lost + self.receipts_missing + self.extra_pushes + self.backlogs_wrong


def percentile(ordered: list[float], percent: int) -> float:
    return ordered[math.ceil(len(ordered) * percent / 100) - 1]


def suffer(rig: Rig, outage: Outage, number: int, *, minutes: int, seed: int, patience: float) -> Outcome:
    """Each gateway gathers one alert and `minutes` of points meanwhile. `number` must be new to this rig."""
    earlier = len(rig.webhook.arrivals)
    returned, cpu_before = _interrupt(rig, outage, number, minutes, seed)
    if outage.at_once:
        rig.homes.ask("release")
    deadline = time.monotonic() + patience
    _wait(lambda: len(rig.webhook.arrivals) - earlier >= len(rig.patients), deadline)
    cpu_seconds = rig.clinic_cpu_seconds() - cpu_before
    _wait(lambda: not rig.homes.ask("alerts_held"), deadline)
    _wait(lambda: not rig.homes.ask("backlogs_held"), deadline)
    _wait(lambda: not _backlogs_wrong(rig, number, minutes, seed), deadline)
    all_in = time.monotonic() - returned

    arrivals = [(push["message"].split()[-1], when) for push, when in rig.webhook.arrivals[earlier:]]
    pushed, stored = dict(reversed(arrivals)), _stored(rig)
    # A gateway keeps publishing while the clinic is down, and that time is the outage's own.
    publishes = [row for row in rig.homes.ask("publishes") if row[2] or outage.server == "broker"]
    published = {alert: when for alert, when, _ in reversed(publishes)}
    expected = [alert_of(patient, number).id for patient in rig.patients]
    starts = [published.get(alert, returned) for alert in expected]
    ends = [pushed.get(alert, math.inf) for alert in expected]
    return Outcome(
        alerts_lost=sum(alert not in pushed or stored[alert] != 1 for alert in expected),
        receipts_missing=rig.homes.ask("alerts_held"),
        extra_pushes=len(arrivals) - len(pushed.keys() & expected),
        backlogs_wrong=_backlogs_wrong(rig, number, minutes, seed),
        from_publish=sorted(end - start for start, end in zip(starts, ends, strict=True)),
        from_return=sorted(end - returned for end in ends),
        publish_spread=max(starts) - min(starts),
        clinic_cpu_seconds=cpu_seconds,
        results_seconds=all_in,
    )


def _interrupt(rig: Rig, outage: Outage, number: int, minutes: int, seed: int) -> tuple[float, float]:
    """Returns when the server was started again, and the clinic's CPU time once it was up."""
    if outage.server == "broker":
        if outage.at_once:
            rig.homes.ask("hold")
        rig.broker.process.kill()
        rig.broker.stop()
    else:
        for clinic in rig.clinics:
            clinic.stop(signal.SIGKILL)
    rig.homes.ask("add_alerts", number)
    rig.homes.ask("add_points", number, minutes, seed)
    time.sleep(outage.seconds)
    returned = time.monotonic()
    for server in [rig.broker] if outage.server == "broker" else rig.clinics:
        server.start()
    return returned, rig.clinic_cpu_seconds()


def _wait(condition: Callable[[], bool], deadline: float) -> None:
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.2)


def _stored(rig: Rig) -> Counter[str]:
    found: Counter[str] = Counter()
    for clinic in rig.clinics:
        with open_clinic_store(clinic.config.parent / "clinic", as_daemon=False) as store:
            found.update(entry.id for entry in store.alerts.all())
    return found


def _backlogs_wrong(rig: Rig, number: int, minutes: int, seed: int) -> int:
    """How many patients' points in InfluxDB differ in number or in total activity."""
    wrong = 0
    for patient in rig.patients:
        points = points_of(patient, number, minutes, seed)
        rows = rig.influx.query(
            f"SELECT count(activity), sum(activity) FROM epoch WHERE patient = '{patient}' "
            f"AND time >= {points[0].time}s AND time <= {points[-1].time}s"
        )
        expected = [(len(points), sum(point.fields["activity"] for point in points))]
        wrong += [(row.get("count"), row.get("sum")) for row in rows] != expected  # during a write, one may be null
    return wrong
