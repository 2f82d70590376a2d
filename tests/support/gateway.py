"""A store and its pipeline, driven by hand."""

from circadiand.daemon.alerting import Alerting
from circadiand.daemon.pipeline import Pipeline
from circadiand.engine.engine import EngineSettings
from circadiand.store.store import open_store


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
    Alerting(pipeline._store, "p017", pipeline).review({})
    return steps


def scores(store):
    return {measurement: store.results.points(measurement) for measurement in ("epoch", "state", "day")}
