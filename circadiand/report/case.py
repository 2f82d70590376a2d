"""`Case` holds everything that a report shows, whether it came from files, a gateway's store or the clinic's.

`sources` builds it, and the page and each figure read from it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, get_args
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.alerts.kinds import Severity, is_of_health, severity_of
from circadiand.alerts.policy import Course
from circadiand.engine.columns import EpochColumns
from circadiand.errors import InsufficientDataError
from circadiand.records import AlertEvent, Setup
from circadiand.report.trace import Trace

HOURLY = ("ri_live", "baseline_ri", "activity_share")  # the fields of an hour that the report draws


class ScoredDay(NamedTuple):
    """One of the engine's days, under the public names of its fields."""

    end: int
    fields: Mapping[str, Any]

    @property
    def date(self) -> date:
        return date.fromisoformat(self.fields["date"])

    def get(self, name: str) -> Any:
        return self.fields.get(name)


class LabelledCourse(NamedTuple):
    span: Course
    label: str = ""


class Alert(NamedTuple):
    raised: AlertEvent
    resolved: AlertEvent | None
    stage: str | None  # None | raised, delivered or acknowledged; only a gateway's open alerts have one

    @property
    def of_health(self) -> bool:
        """Whether it is about the patient, and not about the logger or the amount of data."""
        return is_of_health(self.raised.kind)


class GatewayState(NamedTuple):
    running: bool
    scoring: bool  # some readings are not in the results yet
    failing_parts: Sequence[str]


@dataclass(frozen=True)
class Case:
    zone: ZoneInfo
    made_at: int
    shown_days: int
    shown_from: int
    all_days: Sequence[ScoredDay]
    hours: EpochColumns  # from `shown_from`, with the fields in HOURLY
    alerts: Sequence[Alert]
    courses: Sequence[LabelledCourse]
    setup: Setup | None = None  # how the patient is measured now
    trace: Trace | None = None  # from `shown_from`
    baseline_traces: Sequence[Trace] = ()  # one for each day of the baseline whose epochs are kept
    other_kinds: bool = False  # some counts are of another kind, and are not in `trace`
    patient: str | None = None
    file_names: Sequence[str] = field(default_factory=tuple)
    gateway: GatewayState | None = None
    simulated: bool = False

    @cached_property
    def days(self) -> list[ScoredDay]:
        return [day for day in self.all_days if day.end > self.shown_from]

    @property
    def latest(self) -> ScoredDay | None:
        return self.all_days[-1] if self.all_days else None

    @cached_property
    def last_known(self) -> ScoredDay | None:
        """The newest day with a Rhythm Index. None from before the present baseline was begun can stand in for it."""
        newest_first: Sequence[ScoredDay] = self.all_days[::-1]
        for day in newest_first:
            if day.get("ri") is not None:
                return day
            if day.get("baseline_restart"):
                break
        return None

    @property
    def open_alerts(self) -> list[Alert]:
        still_open = (alert for alert in self.alerts if alert.resolved is None)
        return sorted(still_open, key=lambda alert: get_args(Severity).index(severity_of(alert.raised.kind)))

    @cached_property
    def last_worn(self) -> int | None:
        if self.trace is None or not len(worn := np.flatnonzero(self.trace.worn > 0)):
            return None
        return self.trace.time_at(int(worn[-1]) + 1)

    def recorded(self) -> Trace:
        if self.trace is None:
            raise InsufficientDataError(f"no activity has been recorded{self._lately}")
        return self.trace

    def finished_days(self) -> list[ScoredDay]:
        if self.all_days and not self.days:
            raise InsufficientDataError(f"no day has been scored{self._lately}")
        if not self.days:
            raise InsufficientDataError("no day has ended yet, and days end at noon")
        return self.days

    @property
    def _lately(self) -> str:
        return f" in the {self.shown_days} days up to the newest reading" if self.all_days else ""


def baseline_days(days: Sequence[ScoredDay]) -> list[ScoredDay]:
    """The days that make up the newest baseline so far."""
    taken: list[ScoredDay] = []
    for day in days:
        if day.get("baseline_restart"):
            taken = []
        if day.get("baseline_days") > len(taken):
            taken.append(day)
    return taken
