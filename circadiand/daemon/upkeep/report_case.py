"""Reads what a gateway has stored into the plain values from which a report is drawn."""

import time
from dataclasses import replace
from pathlib import Path

from circadiand.alerts.policy import Course
from circadiand.daemon.summary import stored_problems
from circadiand.report import MOST_DAYS
from circadiand.report.case import Case, GatewayState, LabelledCourse
from circadiand.report.sources import gathered, paired
from circadiand.store.database import in_use
from circadiand.store.store import read_store
from circadiand.times import zone_named


def stored(state_dir: Path, shown_days: int = MOST_DAYS) -> Case:
    with read_store(state_dir) as store:
        courses = [
            LabelledCourse(Course(point.time, int(point.fields["until"])), str(point.fields["label"]))
            for point in store.results.each("course")
        ]
        case = gathered(
            zone_named(store.meta.get("patient.timezone") or "UTC"),
            store.results.points("day"),
            paired(store.alerts.events(), store.alerts.stages()),
            courses,
            store.journal.between,
            store.journal.last_time(),
            shown_days,
        )
        gateway = GatewayState(in_use(state_dir), store.journal.is_behind(time.time()), sorted(stored_problems(store)))
        return replace(case, patient=store.meta.get("patient.id"), gateway=gateway)
