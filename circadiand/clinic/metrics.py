"""The clinic's figures for Prometheus. Anyone may read them, so they are counts, and no label names a patient.

They come from what `watch` last counted, so that a scrape never touches the store.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import TypeVar

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from circadiand.clinic.alerts import SEVERITIES
from circadiand.clinic.watch import Watch

_OPEN_STAGES = ("raised", "delivered", "acknowledged")
_GATEWAY_STATES = ("online", "offline", "never_heard")
_Labels = TypeVar("_Labels", bound=tuple[str, ...])


def registry_of(watch: Watch) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_Figures(watch))
    ProcessCollector(registry=registry)
    return registry


class _Figures(Collector):
    def __init__(self, watch: Watch) -> None:
        self._watch = watch

    def collect(self) -> Iterator[Metric]:
        watch, faults = self._watch, self._watch.faults()
        yield _gauge("healthy", "1 while the whole path from the broker to people works", (), {(): not faults})
        failing = {(part,): part in faults for part in watch.parts}
        yield _gauge("part_failing", "1 for each part that /healthz names", ["part"], failing)
        pushes = CounterMetricFamily("circadiand_pushes", "Attempts to push", labels=["contact", "result"])
        for pusher in watch.pushers:
            for result, count in pusher.counts.items():
                pushes.add_metric([pusher.key, result], count)
        yield pushes
        if not watch.census:
            return
        backlog, alerts, gateways = watch.census
        waiting = {("held",): backlog.held, ("due",): backlog.owed}
        yield _gauge("pushes_waiting", "Pushes that have not gone out", ["state"], waiting)
        age = max(time.time() - backlog.oldest, 0) if backlog.oldest else 0
        yield _gauge("oldest_push_age_seconds", "How long the oldest push that is due has waited", (), {(): age})
        by_stage = {labels: alerts[labels] for labels in product(SEVERITIES, _OPEN_STAGES)}
        yield _gauge("open_alerts", "Open alerts that call for an answer", ["severity", "stage"], by_stage)
        by_state = {(state,): gateways[state] for state in _GATEWAY_STATES}
        yield _gauge("gateways", "Gateways, by their last status", ["state"], by_state)


def _gauge(name: str, meaning: str, labels: Sequence[str], values: Mapping[_Labels, float]) -> Metric:
    gauge = GaugeMetricFamily(f"circadiand_{name}", meaning, labels=labels)
    for key, value in values.items():
        gauge.add_metric(key, value)
    return gauge
