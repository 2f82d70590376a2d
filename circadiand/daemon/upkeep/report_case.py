"""Reads what a gateway has stored into the plain values from which a report is drawn."""

import time
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from circadiand.alerts.policy import Course
from circadiand.daemon.summary import stored_problems
from circadiand.engine.columns import EpochColumns
from circadiand.engine.engine import Engine, EngineSettings
from circadiand.engine.outputs import epoch_point
from circadiand.records import Point
from circadiand.report import MOST_DAYS
from circadiand.report.case import Case, GatewayState, LabelledCourse, ScoredDay, baseline_days
from circadiand.report.sources import from_results, paired
from circadiand.report.trace import Epochs
from circadiand.store.database import in_use
from circadiand.store.store import Store, read_store
from circadiand.times import DAY, HOUR, zone_named

_LEAD_IN_SECONDS = 3 * DAY  # before the baseline's first noon: that day, and two from which wear and TAP are learned


def stored(state_dir: Path, shown_days: int = MOST_DAYS) -> Case:
    with read_store(state_dir) as store:
        results, zone = store.results, zone_named(store.meta.get("patient.timezone") or "UTC")
        courses = [
            LabelledCourse(Course(point.time, int(point.fields["until"])), str(point.fields["label"]))
            for point in results.each("course")
        ]
        days, last_epoch = results.points("day"), results.time_from_end("epoch", 0)
        epochs = _epochs(store, days, (last_epoch or 0) - shown_days * DAY - HOUR, zone)
        alerts = paired(store.alerts.events(), store.alerts.stages())
        hours, bases = results.each("hour"), results.each("basis")
        case = from_results(zone, days, hours, bases, alerts, courses, epochs, last_epoch, shown_days)
        gateway = GatewayState(in_use(state_dir), store.journal.is_behind(time.time()), sorted(stored_problems(store)))
        return replace(case, patient=store.meta.get("patient.id"), gateway=gateway)


def _epochs(store: Store, days: list[Point], shown_from: int, zone: ZoneInfo) -> Epochs:
    """The epochs of the days shown and of the baseline.

    The baseline's readings are kept for good, but its epochs are not, so those that are gone are scored again.
    """
    taken = baseline_days([ScoredDay(day.time, day.fields) for day in days])
    first, end = (taken[0].end - _LEAD_IN_SECONDS, taken[-1].end) if taken else (0, 0)
    kept = EpochColumns.of(p for p in store.results.each("epoch") if p.time >= shown_from or first <= p.time < end)
    parts = [kept]
    if len(kept) and first < (gone_before := min(store.results.pruned_before("epoch"), int(kept.time[0]), end)):
        scored = Engine(EngineSettings(zone.key, measures=None)).run(store.journal.between(first, gone_before + DAY))
        again = EpochColumns.of(epoch_point(row) for results in scored for row in results.epochs)
        parts.insert(0, again.between(first, gone_before))
    return lambda start, stop: EpochColumns.joined(part.between(start, stop) for part in parts)
