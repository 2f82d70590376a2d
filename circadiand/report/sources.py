"""Gathers a report's `Case` from plain values: readings, the fields of days, alert events and courses.

`replayed` does so for recordings, by running the engine over them. For a gateway, `daemon.upkeep.report_case` reads the
store and calls `gathered`.
"""

import time
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from operator import attrgetter
from zoneinfo import ZoneInfo

from circadiand.alerts.lifecycle import reconcile
from circadiand.alerts.policy import Plan
from circadiand.analysis import Recording
from circadiand.engine.assembly import EpochAssembler
from circadiand.engine.engine import Engine, EngineSettings
from circadiand.engine.outputs import day_point
from circadiand.records import NO_COUNTS, AlertEvent, Basis, Point, Reading
from circadiand.report import MOST_DAYS
from circadiand.report.case import Alert, Case, LabelledCourse, ScoredDay, baseline_days
from circadiand.times import DAY, zone_named

_Between = Callable[[int, int], Sequence[Reading]]
_WEAR_MARGIN_SECONDS = DAY  # wear is judged from the hours on each side


def replayed(
    readings: Sequence[Reading],
    settings: EngineSettings,
    plan: Plan,
    file_names: Sequence[str],
    shown_days: int = MOST_DAYS,
) -> Case:
    """Score the readings and make a case of them. They must be in time order, and there must be at least one."""

    def between(first: int, end: int) -> Sequence[Reading]:
        start, stop = (bisect_left(readings, edge, key=attrgetter("time")) for edge in (first, end))
        return readings[start:stop]

    engine = Engine(settings, plan)
    days = map(day_point, [day for results in engine.run(readings) for day in results.days])
    alerts = paired(reconcile("report", engine.episodes, [], engine.now), {})
    courses = [LabelledCourse(course) for course in plan.courses]
    case = gathered(zone_named(settings.timezone), days, alerts, courses, between, readings[-1].time, shown_days)
    return replace(case, file_names=file_names)


def gathered(
    zone: ZoneInfo,
    points: Iterable[Point],
    alerts: list[Alert],
    courses: list[LabelledCourse],
    between: _Between,
    last_reading: int | None,
    shown_days: int,
) -> Case:
    now, days = int(time.time()), [ScoredDay(point.time, point.fields) for point in points]
    end = now if last_reading is None else last_reading + 1
    shown_from = end - shown_days * DAY
    readings = between(shown_from, end)
    kinds = {_basis(reading) for reading in readings if reading.counts != NO_COUNTS}
    mixed = len(kinds) > 1
    followed = _followed(readings) if mixed else next(iter(kinds), None)
    recording = of_baseline = _recording(readings, followed, zone)
    if (taken := baseline_days(days)) and (first := taken[0].end - DAY - _WEAR_MARGIN_SECONDS) < shown_from:
        of_baseline = _recording(between(first, taken[-1].end + _WEAR_MARGIN_SECONDS), followed, zone)
    return Case(zone, now, shown_days, shown_from, days, alerts, courses, recording, of_baseline, other_kinds=mixed)


def _basis(reading: Reading) -> Basis:
    return Basis(reading.counts, reading.site, reading.seconds)


def _followed(readings: Sequence[Reading]) -> Basis | None:
    """The kind of count that the engine ends on, which need not be the commonest."""
    assembler = EpochAssembler()
    deque(assembler.epochs(readings), maxlen=0)
    return assembler.basis


def _recording(readings: Sequence[Reading], basis: Basis | None, zone: ZoneInfo) -> Recording | None:
    if not any(_basis(reading) == basis for reading in readings):
        return None
    return Recording.of((r for r in readings if r.counts == NO_COUNTS or _basis(r) == basis), zone)


def paired(events: Sequence[AlertEvent], stages: Mapping[str, str]) -> list[Alert]:
    """Pair each alert with its resolution, newest first.

    Routine alerts are left out. They notify nobody, and the report says in its own words what is not yet known.
    """
    endings = {event.id: event for event in events if event.state == "resolved"}
    alerts = [Alert(event, endings.get(event.id), stages.get(event.id)) for event in events if event.state == "raised"]
    alerts = [alert for alert in alerts if not alert.raised.finding.details.get("routine")]
    return sorted(alerts, key=lambda alert: alert.raised.finding.time, reverse=True)
