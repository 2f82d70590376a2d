"""`Case` holds everything that a report shows, whether it came from files or from a gateway's store.

`sources` builds it, and the page and each figure read from it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple, get_args
from zoneinfo import ZoneInfo

from circadiand.alerts.kinds import Severity, is_of_health, severity_of
from circadiand.alerts.policy import Course
from circadiand.analysis import Recording
from circadiand.errors import InsufficientDataError
from circadiand.records import AlertEvent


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
    alerts: Sequence[Alert]
    courses: Sequence[LabelledCourse]
    recording: Recording | None  # from `shown_from`, in the kind of count now followed
    baseline_recording: Recording | None  # the same as `recording`, unless the baseline's days lie before that
    other_kinds: bool = False  # some counts are of another kind, and are not in `recording`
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

    @property
    def open_alerts(self) -> list[Alert]:
        still_open = (alert for alert in self.alerts if alert.resolved is None)
        return sorted(still_open, key=lambda alert: get_args(Severity).index(severity_of(alert.raised.kind)))

    @cached_property
    def last_worn(self) -> int | None:
        epochs = self.recording.epochs if self.recording else []
        return next((epoch.end for epoch, wear in reversed(epochs) if wear == "worn"), None)

    def recorded(self) -> Recording:
        if self.recording is None:
            raise InsufficientDataError(f"no activity has been recorded{self._lately}")
        return self.recording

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
