"""A store and its pipeline, driven by hand."""

from circadiand.daemon.alerting import Alerting
from circadiand.daemon.clock import GatewayClock
from circadiand.daemon.pipeline import Pipeline
from circadiand.engine.engine import EngineSettings
from circadiand.store.results import Erasure
from circadiand.store.store import open_store


class Mirror(dict):
    """Takes deliveries as InfluxDB does: fields merge, and only an erasure removes one."""

    def drain(self, store):
        with store.transaction():
            while delivery := store.results.next_delivery(5000):
                if isinstance(delivery, Erasure):
                    for time in range(delivery.first, delivery.last + 1):
                        self.pop((delivery.measurement, time), None)
                    store.results.mark_erased(delivery.ticket)
                    continue
                for _, point in delivery:
                    if point.measurement != "alert":
                        self.setdefault((point.measurement, point.time), {}).update(point.fields)
                store.results.mark_delivered([ticket for ticket, _ in delivery])


def opened(folder):
    return open_store(folder, "p017", "UTC")


def add(store, readings, device="wrist"):
    with store.transaction():
        return store.journal.add(device, readings)


def new_pipeline(store, **settings):
    return Pipeline(store, EngineSettings("UTC", **settings))


def catch_up(pipeline):
    steps = 0
    while pipeline.step():
        steps += 1
    Alerting(pipeline._store, "p017", pipeline, GatewayClock()).review({})
    return steps


def scores(store):
    return {name: store.results.points(name) for name in ("basis", "epoch", "state", "hour", "day")}


def not_routine(events):
    routine = {event.id for event in events if event.finding.details.get("routine")}
    return [event for event in events if event.id not in routine]
