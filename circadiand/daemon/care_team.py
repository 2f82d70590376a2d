"""Carries out the commands that the care team sends to the gateway through the clinic.

A command acknowledges an alert, records a course of treatment or a pause, resets the baseline, excludes readings, asks
for a test, or hands back an alert that the gateway has lost. Courses, pauses and resets go into the engine's plan (see
`plan`). Erasing is left to `erasure`, since it ends the store. Call `CareTeam`'s methods inside a transaction.
"""

import html
import logging
import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple
from zoneinfo import ZoneInfo

from circadiand import messages
from circadiand.alerts.kinds import TEST
from circadiand.alerts.policy import Course, Pause
from circadiand.alerts.watch import BATTERY_LOW
from circadiand.config.settings import CourseDays
from circadiand.daemon.clock import GatewayClock
from circadiand.daemon.excluding import before_enrolment, in_force, keep_excluded, ordered_by
from circadiand.daemon.path_tests import new_test_id, send_test
from circadiand.daemon.plan import keep_what_was_told, record_plan
from circadiand.daemon.recovery import record
from circadiand.records import AlertEvent, Finding, Point, Scalar
from circadiand.store.store import Store
from circadiand.times import BEFORE_ALL_TIME, DAY, instant_of

log = logging.getLogger(__name__)

# The fields of an alert's message that are not among its details. An alert that the clinic holds is not historic.
_NOT_DETAILS = {"type", "patient", "id", "kind", "state", "time", "summary", "severity", "historic"}


class _Recorded(NamedTuple):
    last: date
    label: str | None


class CareTeam:
    def __init__(
        self,
        store: Store,
        configured: Sequence[CourseDays],
        zone: ZoneInfo,
        clock: GatewayClock | None = None,
        since: int = BEFORE_ALL_TIME,
    ) -> None:
        self._since = since
        self._clock = clock or GatewayClock()
        self._store = store
        self._configured = configured
        self._zone = zone

    def obey(self, command: messages.Command) -> str | None:
        """Carry out a command, or return the reason for refusing it. A repeated command changes nothing."""
        now = self._clock.at_least(self._store.journal.last_time())
        if isinstance(command, messages.Adopt):
            return self._adopt(command, now)
        if isinstance(command, messages.AskForTest):
            return self._test(command, now)
        if self._store.commands.holds(command.id):
            log.warning("command %s is a repeat, and is ignored", command.id)
            return None
        match command:
            case messages.Acknowledge() if not self._store.alerts.acknowledge(command.alert, now):
                return "this gateway has no such alert"
            case messages.ResetBaseline() if instant_of(command.time) > now + 366 * DAY:
                return "its time is over a year ahead of the gateway's clock"
            case messages.RecordCourse(cancelled=True) if command.start not in self._courses_and_resets()[0]:
                return f"no course starts on {command.start}"
            case messages.Exclude(cancelled=True) if not self._is_excluded(command.start, command.end):
                return f"no exclusion runs from {command.start} to {command.end}"
            case messages.Exclude(cancelled=False) if self._is_sealed(command):
                return "results as old as that are final; see retention.readings_days"
        self._store.commands.add(command.id, command.model_dump_json(), now)
        log.info("command %s is recorded: %s", command.id, command.type)
        self.replan()
        return None

    def replan(self) -> None:
        """Rebuild the plan, the exclusions and InfluxDB's courses from the configuration and the stored commands."""
        commands, now = self._commands(), self._clock.exact()
        ordered = [ordered_by(command, self._zone, now) for command in in_force(commands)]
        keep_excluded(self._store, ordered + before_enrolment(self._since))
        days, resets = self._courses_and_resets()
        courses = {Course.on_days(first, days[first].last, self._zone): first for first in sorted(days)}
        record_plan(self._store, tuple(courses), tuple(sorted(resets)), _pauses(commands))
        points = [course_point(course, first, *days[first]) for course, first in courses.items()]
        self._store.results.replace("course", BEFORE_ALL_TIME, -BEFORE_ALL_TIME, points)

    def _test(self, command: messages.AskForTest, now: int) -> str | None:
        """The command is not logged, or one would be added every day. A repeat gives the same alert."""
        if not 1970 < command.time.year < 2200:
            return "its time cannot be right"
        asked = instant_of(command.time)
        alert_id = new_test_id(command.patient, asked, command.id)
        send_test(self._store, alert_id, max(now, asked), routine=not command.page)
        return None

    def _is_excluded(self, start: date, end: date) -> bool:
        return any((other.start, other.end) == (start, end) for other in in_force(self._commands()))

    def _is_sealed(self, command: messages.Exclude) -> bool:
        return Course.on_days(command.start, command.end, self._zone).start < self._store.journal.sealed_before

    def _adopt(self, command: messages.Adopt, now: int) -> str | None:
        """Take back an alert that is open at the clinic. If it has been resolved here, send that again.

        The command is not logged. A repeat finds the alert in the alert log, and adds nothing.
        """
        alert, alerts = command.raised, self._store.alerts
        if alert.state != "raised" or not alert.id.startswith(f"{command.patient}-{alert.kind}-"):
            return "that is not an alert that this gateway could have raised"
        if alerts.holds(alert.id):
            alerts.resend_resolution(alert.id)
        elif alert.kind == TEST:  # it is over, and the clinic has missed its end
            send_test(self._store, alert.id, now, routine=bool(alert.routine))
        elif event := _event_of(alert):
            record(self._store, event)
            alerts.mark_delivered(alert.id, "raised", now)
            keep_what_was_told(self._store)
            log.warning("alert %s is taken back from the clinic", alert.id)
        else:
            return "this gateway cannot follow that alert, for its time or details are not usable"
        if command.acknowledged:
            alerts.acknowledge(alert.id, now)
        return None

    def _courses_and_resets(self) -> tuple[dict[date, _Recorded], set[int]]:
        """The courses by their first day, and the times of resets. A command overrides the configuration."""
        days, resets = {course.start: _Recorded(course.end, course.label) for course in self._configured}, set()
        for command in self._commands():
            if isinstance(command, messages.ResetBaseline):
                resets.add(instant_of(command.time))
            elif isinstance(command, messages.RecordCourse):
                days[command.start] = _Recorded(command.end, command.label)
                if command.cancelled:
                    del days[command.start]
        return days, resets

    def _commands(self) -> list[messages.Command]:
        commands = map(messages.COMMAND.validate_json, self._store.commands.payloads())
        # A command that was lost and sent again may have arrived after a newer one.
        return sorted(commands, key=lambda command: instant_of(command.time))


def _pauses(commands: Sequence[messages.Command]) -> tuple[Pause, ...]:
    ends = {instant_of(one.start): instant_of(one.end) for one in commands if isinstance(one, messages.Pause)}
    return tuple(Pause(start, end) for start, end in sorted(ends.items()) if start < end)


def _event_of(alert: messages.Alert) -> AlertEvent | None:
    """The event that this alert message was made from, or None if the alert rules could not work with it."""
    details = alert.model_dump(exclude=_NOT_DETAILS, exclude_unset=True)
    usable = 1970 < alert.time.year < 2200 and all(map(_is_scalar, details.values()))
    # The clinic lacks the device if it has only ever seen this alert's id in a status.
    if not usable or (alert.kind == BATTERY_LOW and "device" not in details):
        return None
    return AlertEvent(alert.id, alert.kind, "raised", Finding(instant_of(alert.time), alert.summary, details))


def _is_scalar(value: object) -> bool:
    return math.isfinite(value) if isinstance(value, float) else isinstance(value, Scalar | None)


def course_point(course: Course, first: date, last: date, label: str | None) -> Point:
    label = " ".join((label or "").split())
    return Point(
        "course",
        course.start,
        {
            "first_day": first.isoformat(),
            "last_day": last.isoformat(),
            "until": course.end,
            "label": label,
            "label_html": html.escape(label or "Treatment"),  # Grafana shows an annotation's text as HTML
        },
    )
