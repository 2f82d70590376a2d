"""`circadiand replay`."""

import json
from datetime import date
from enum import StrEnum
from typing import Annotated

import typer

from circadiand.cli import inputs
from circadiand.errors import ConfigError

_PATIENT = "replay"


class SensitivityChoice(StrEnum):
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"


Sensitivity = Annotated[SensitivityChoice, typer.Option(case_sensitive=False, help="Of rhythm_decline.")]
Courses = Annotated[
    list[str] | None, typer.Option("--course", metavar="FIRST:LAST", help="Days of treatment. May be repeated.")
]


@inputs.with_reader
def replay(
    reader: inputs.Reader,
    files: inputs.Files,
    timezone: inputs.Timezone,
    as_json: Annotated[bool, typer.Option("--json", help="Print one event a line.")] = False,
    sensitivity: Sensitivity = SensitivityChoice.MEDIUM,
    courses: Courses = None,
) -> None:
    """Show the days and alerts that the daemon would have made of a recording. Leaves no state."""
    readings = reader.load(files, timezone)

    from circadiand.alerts.lifecycle import reconcile
    from circadiand.alerts.policy import Course, Plan, Policy
    from circadiand.engine.engine import Engine, EngineSettings
    from circadiand.engine.outputs import alert_message, day_message
    from circadiand.times import zone_named

    zone = zone_named(timezone)
    plan = Plan(tuple(sorted(Course.on_days(*_course_days(text), zone) for text in courses or ())))
    engine = Engine(EngineSettings(timezone, policy=Policy(sensitivity.value)), plan)
    days = engine.feed(readings).days + engine.finish().days
    alerts = reconcile(_PATIENT, engine.episodes, [], engine.now)
    if not days:
        inputs.note("no day is complete: days end at noon")
    if as_json:
        events = [(day.known_at, day_message(day, zone)) for day in days]
        events += [(alert.finding.time, alert_message(alert, _PATIENT, zone)) for alert in alerts]
        for _, message in sorted(events, key=lambda event: event[0]):
            print(json.dumps(message))
    else:
        from circadiand.cli.tables import print_days

        print_days([day_message(day, zone) for day in days], [alert_message(a, _PATIENT, zone) for a in alerts])


def _course_days(text: str) -> tuple[date, date]:
    from circadiand.alerts.policy import check_course_days

    first, _, last = text.partition(":")
    try:
        days = date.fromisoformat(first), date.fromisoformat(last or first)
        check_course_days(*days)
    except ValueError as error:
        raise ConfigError(f"--course {text}: {error}; write it as 2026-03-02:2026-03-04") from None
    return days
