"""Sums up each patient in one row of the ward's list, and sorts the rows with the worst first."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from statistics import fmean
from typing import NamedTuple

from circadiand.clinic.alerts import SEVERITIES, Entry
from circadiand.clinic.commands import Sent
from circadiand.clinic.dispatcher import EVERYONE, Dispatcher
from circadiand.clinic.patients import Patient, fault_in
from circadiand.clinic.pauses import Pause
from circadiand.clinic.results.store import read_results
from circadiand.clinic.store import ClinicStore
from circadiand.clinic.web.courses import courses_of, treatment_text
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import StoreError
from circadiand.report import words
from circadiand.times import DAY

TREND_DAYS = 14
_SPARK_WIDTH, _SPARK_HEIGHT = 112, 36  # the size of a trend's drawing, as in desk.css
_EARLIER_DAYS = 3, 6  # ago; RI covers 72 hours, so these days share no data with the newest value
_UNSEEN_SECONDS = 7 * DAY  # how long a health alert that ended unanswered stays on the list
_LEAST_CHANGE = 0.1  # a choice: smaller changes are common from day to day, and are called level
GROUPS = ("Health alerts", "Not being seen, or equipment", "No alerts", "Paused", "Discharged")


class Trend(NamedTuple):
    line: str  # an SVG path of RI by day
    baseline: float | None  # the height of the baseline in the same drawing
    word: str


class Row(NamedTuple):
    patient: Patient
    alerts: list[Entry]  # those that are open, the worst first, less any that another covers, unless urgent
    unanswered: int
    ri: float | None
    baseline_ri: float | None
    data_age: float | None
    stale: bool
    fault: str | None  # why the gateway cannot alert, although it is online
    treatment: str
    pause: Pause | None  # the one that is running or planned
    paused: bool
    trend: Trend | None = None

    @property
    def paging(self) -> list[Entry]:
        return [entry for entry in self.alerts if entry.quiet not in ("routine", "test")]

    @property
    def severity(self) -> str | None:
        return self.paging[0].severity if self.paging else None

    @property
    def group(self) -> str:
        if self.patient.discharged or self.paused:
            return GROUPS[4 if self.patient.discharged else 3]
        if self.severity in ("urgent", "soon"):
            return GROUPS[0]
        return GROUPS[1] if self.severity or self.stale or self.fault else GROUPS[2]

    @property
    def age_text(self) -> str:
        if self.data_age is None:
            return "No data yet"
        if self.stale and self.data_age < 0:
            return "Data dated in the future"
        return f"Data {words.age(max(int(self.data_age), 0))} old"

    @property
    def order(self) -> tuple[object, ...]:
        fall = 0 if self.ri is None or self.baseline_ri is None or self.stale else self.baseline_ri - self.ri
        unseen = (math.inf if self.data_age is None else abs(self.data_age)) if self.stale else 0
        return GROUPS.index(self.group), self.severity != "urgent", not self.unanswered, -unseen, -fall


class Ward(NamedTuple):
    rows: list[Row]
    for_everyone: list[Entry]  # open alerts that concern all patients
    lacks_results: bool


def needs_answer(entry: Entry, now: float) -> bool:
    return not (entry.quiet or entry.acknowledged_at or entry.is_snoozed(now))


def row_of(patient: Patient, open_alerts: list[Entry], treatment: str, pause: Pause | None, now: float) -> Row:
    status = patient.details
    ri = (status.ri if status.ri_live is None else status.ri_live) if status else None
    ranked = sorted(open_alerts, key=lambda e: (e.quiet == "routine", SEVERITIES.index(e.severity), bool(e.covered_by)))
    listed = [entry for entry in ranked if not entry.covered_by or entry.severity == "urgent" or entry is ranked[0]]
    unanswered = sum(needs_answer(entry, now) for entry in listed)
    baseline, fault = (status.baseline_ri, fault_in(status)) if status else (None, None)
    age, stale, paused = patient.data_age(now), patient.is_stale(now), pause is not None and pause.start <= now
    return Row(patient, listed, unanswered, ri, baseline, age, stale, fault, treatment, pause, paused)


def ward_of(store: ClinicStore, dispatcher: Dispatcher, settings: ClinicSettings, now: float) -> Ward:
    alerts: dict[str, list[Entry]] = defaultdict(list)
    commands: dict[str, list[Sent]] = defaultdict(list)
    missed = [entry for entry in store.alerts.ended_unanswered(now - _UNSEEN_SECONDS) if _may_still_matter(entry)]
    for entry in store.alerts.all_open() + missed:
        alerts[entry.patient].append(entry)
    for sent in store.commands.courses(None):
        commands[sent.patient].append(sent)
    try:
        with read_results(settings.state_dir) as results:
            trends, courses, lacks_results = results.trends(TREND_DAYS), results.courses(), False
    except StoreError:  # the alerts must still be seen
        trends, courses, lacks_results = {}, {}, True
    pauses = {pause.patient: pause for pause in store.pauses.unfinished(now)}
    today: date = dispatcher.moment(now).date()
    rows = []
    for patient in store.patients.all():
        if patient.id in dispatcher.share:
            treatment = treatment_text(courses_of(courses.get(patient.id, ()), commands[patient.id]), today)
            row = row_of(patient, alerts[patient.id], treatment, pauses.get(patient.id), now)
            rows.append(row._replace(trend=_trend(trends.get(patient.id, ()), row, now)))
    return Ward(sorted(rows, key=lambda row: row.order), alerts[EVERYONE], lacks_results)


def _may_still_matter(ended: Entry) -> bool:
    """Whether it was a health alert that ended with no recovery seen, and with no newer alert in its place."""
    settled = ("recovered", "superseded", "replaced", "discharged")
    return ended.message(resolution=True).reason not in settled and ended.severity != "technical"


def _trend(days: Sequence[tuple[int, float | None]], row: Row, now: float) -> Trend | None:
    """The drawing ends with the live RI, so that it agrees with the number beside it."""
    aged = [((now - time) / DAY, ri) for time, ri in days] + [((row.data_age or 0) / DAY, row.ri)]
    known = [(age, ri) for age, ri in aged if ri is not None and 0 <= age <= TREND_DAYS]
    if len(known) < 2:
        return None
    line, before = "", math.inf
    for age, ri in known:
        line += f"{'L' if before - age < 1.5 else 'M'}{_SPARK_WIDTH * (1 - age / TREND_DAYS):.0f} {_height(ri)}h0"
        before = age
    earlier, word = [ri for age, ri in known if _EARLIER_DAYS[0] <= age <= _EARLIER_DAYS[1]], ""
    if earlier and row.ri is not None and not row.stale:
        change = row.ri - fmean(earlier)
        word = "level" if abs(change) < _LEAST_CHANGE else "rising" if change > 0 else "falling"
    return Trend(line, None if row.baseline_ri is None else _height(row.baseline_ri), word)


def _height(ri: float) -> float:
    return round(_SPARK_HEIGHT * (1 - min(max(ri, 0), 1)), 1)
