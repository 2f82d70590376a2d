"""Sums up each patient in one row of the ward's list, and sorts the rows with the worst first."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from statistics import fmean
from typing import NamedTuple

from circadiand.clinic.alerts import SEVERITIES, Entry
from circadiand.clinic.commands import Sent
from circadiand.clinic.desk import EVERYONE, Desk
from circadiand.clinic.patients import Patient
from circadiand.clinic.results.store import read_results
from circadiand.clinic.store import ClinicStore
from circadiand.clinic.web.courses import courses_of, treatment_text
from circadiand.config.clinic import ClinicSettings
from circadiand.report import words

TREND_DAYS = 14
_SPARK_WIDTH, _SPARK_HEIGHT = 112, 36  # the size of a trend's drawing, as in desk.css
_EARLIER_DAYS = slice(-6, -3)  # RI covers 72 hours, so these days share no data with the newest value
_LEAST_CHANGE = 0.1  # a choice: smaller changes are common from day to day, and are called level
GROUPS = ("Health alerts", "Not being seen, or equipment", "No alerts", "Discharged")


class Trend(NamedTuple):
    line: str  # an SVG path of RI by day
    baseline: float | None  # the height of the baseline in the same drawing
    word: str


class Row(NamedTuple):
    patient: Patient
    alerts: list[Entry]  # those that are open, the worst first, less any that another covers
    unanswered: int
    ri: float | None
    baseline_ri: float | None
    data_age: float | None
    stale: bool
    treatment: str
    trend: Trend | None = None

    @property
    def paging(self) -> list[Entry]:
        return [entry for entry in self.alerts if entry.quiet != "routine"]

    @property
    def severity(self) -> str | None:
        return self.paging[0].severity if self.paging else None

    @property
    def group(self) -> str:
        if self.severity in ("urgent", "soon"):
            return GROUPS[0]
        if self.patient.discharged:
            return GROUPS[3]
        return GROUPS[1] if self.severity or self.stale else GROUPS[2]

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


def needs_answer(entry: Entry, now: float) -> bool:
    return not (entry.resolved or entry.quiet or entry.acknowledged_at or entry.is_snoozed(now))


def row_of(patient: Patient, open_alerts: list[Entry], treatment: str, now: float) -> Row:
    status = patient.details
    ri = (status.ri if status.ri_live is None else status.ri_live) if status else None
    # A covered alert is listed only if it is worse than every other, which the nurse would otherwise not see.
    ranked = sorted(open_alerts, key=lambda e: (e.quiet == "routine", SEVERITIES.index(e.severity), bool(e.covered_by)))
    listed = [entry for entry in ranked if not entry.covered_by or entry is ranked[0]]
    unanswered = sum(needs_answer(entry, now) for entry in listed)
    baseline = status.baseline_ri if status else None
    return Row(patient, listed, unanswered, ri, baseline, patient.data_age(now), patient.is_stale(now), treatment)


def ward_of(store: ClinicStore, desk: Desk, settings: ClinicSettings, now: float) -> Ward:
    alerts: dict[str, list[Entry]] = defaultdict(list)
    commands: dict[str, list[Sent]] = defaultdict(list)
    for entry in store.alerts.all_open():
        alerts[entry.patient].append(entry)
    for sent in store.commands.courses(None):
        commands[sent.patient].append(sent)
    with read_results(settings.state_dir) as results:
        trends, courses = results.trends(TREND_DAYS), results.courses()
    today: date = desk.moment(now).date()
    rows = []
    for patient in store.patients.all():
        if patient.id in desk.share:
            treatment = treatment_text(courses_of(courses.get(patient.id, ()), commands[patient.id]), today)
            row = row_of(patient, alerts[patient.id], treatment, now)
            rows.append(row._replace(trend=_trend([ri for _, ri in trends.get(patient.id, ())], row)))
    return Ward(sorted(rows, key=lambda row: row.order), alerts[EVERYONE])


def _trend(days: Sequence[float | None], row: Row) -> Trend | None:
    """The drawing ends with the live RI, so that it agrees with the number beside it."""
    values = [*days, row.ri]
    if sum(value is not None for value in values) < 2:
        return None
    step, line = _SPARK_WIDTH / TREND_DAYS, ""
    for place, value in enumerate(values):
        if value is not None:
            joined = place > 0 and values[place - 1] is not None
            line += f"{'L' if joined else 'M'}{_SPARK_WIDTH - (len(days) - place) * step:.0f} {_height(value)}h0"
    earlier, word = [ri for ri in days[_EARLIER_DAYS] if ri is not None], ""
    if earlier and row.ri is not None and not row.stale:
        change = row.ri - fmean(earlier)
        word = "level" if abs(change) < _LEAST_CHANGE else "rising" if change > 0 else "falling"
    return Trend(line, None if row.baseline_ri is None else _height(row.baseline_ri), word)


def _height(ri: float) -> float:
    return round(_SPARK_HEIGHT * (1 - min(max(ri, 0), 1)), 1)
