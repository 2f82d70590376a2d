"""Decides when the rules' findings become alerts, and adds what only the gateway's clock can show."""

import logging
import time
from collections.abc import Mapping

from circadiand.alerts.lifecycle import open_alerts, reconcile, with_history_marked
from circadiand.alerts.watch import Present, watch
from circadiand.daemon.pipeline import Pipeline
from circadiand.engine.engine import Engine
from circadiand.engine.outputs import alert_point
from circadiand.records import AlertEvent
from circadiand.store.store import Store
from circadiand.times import HOUR, zone_named

log = logging.getLogger(__name__)

_CATCH_UP_SECONDS = 900  # after a start, for loggers to be found and emptied


class Alerting:
    def __init__(self, store: Store, patient: str, pipeline: Pipeline) -> None:
        self._store = store
        self._patient = patient
        self._pipeline = pipeline
        self._started = time.monotonic()

    def review(self, batteries: Mapping[str, int | None]) -> bool:
        """Returns whether there is news. Half-way through the journal it waits: an episode may be to come."""
        with self._store.transaction():
            engine = self._pipeline.engine
            if engine is None or self._store.journal.stale_from is not None:
                return False
            events = self._new_events(engine, batteries)
            for event in events:
                self._store.alerts.add(event)
                self._store.results.add(alert_point(event))
        for event in events:
            told = " (long over, so it is not sent)" * event.historic
            log.warning("alert %s %s: %s%s", event.id, event.state, event.finding.summary, told)
        return bool(events)

    def _new_events(self, engine: Engine, batteries: Mapping[str, int | None]) -> list[AlertEvent]:
        sent, policy, now = self._store.alerts.events(), engine.settings.policy, int(time.time())
        settled = time.monotonic() - self._started >= min(_CATCH_UP_SECONDS, policy.no_data_hours * HOUR)
        present = Present(now, self._last_arrival(engine, now), settled, batteries)
        zone = zone_named(engine.settings.timezone)
        episodes = [*engine.episodes, *watch(present, engine.rules.no_data, open_alerts(sent), policy, zone)]
        return with_history_marked(reconcile(self._patient, episodes, sent, engine.now), engine.now)

    def _last_arrival(self, engine: Engine, now: int) -> int:
        """By the gateway's clock, since a file of last year's data that has just come is no silence."""
        newest = str(engine.rules.no_data.seen_until)
        known, _, arrival = (self._store.meta.get("last_arrival") or "").partition(" ")
        if known == newest and int(arrival) <= now:
            return int(arrival)
        self._store.meta.set("last_arrival", f"{newest} {now}")
        return now
