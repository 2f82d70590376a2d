"""The clinic's commands that answer an alert or change a patient's plan."""

from datetime import datetime
from typing import Annotated

import typer

from circadiand.cli.clinic.shared import (
    DATE,
    By,
    Config,
    Patient,
    staff_at,
    who,
)


def ack(
    context: typer.Context,
    alert: Annotated[str, typer.Argument(help="The alert's id.")],
    config: Config = None,
    patient: Annotated[str | None, typer.Option(help="Whose, if two patients have an alert with that id.")] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="For the record, and the others who were paged.")] = "",
    by: By = None,
) -> None:
    """Acknowledge an alert, which ends its reminders."""
    with staff_at(context, config) as staff:
        outcome = staff.acknowledge(alert, who(by), patient, note)
    print(outcome)


def course(
    context: typer.Context,
    patient: Patient,
    start: Annotated[datetime, typer.Option(formats=DATE, help="The first day of treatment.")],
    end: Annotated[datetime | None, typer.Option(formats=DATE, help="The last, if it is another.")] = None,
    label: Annotated[str | None, typer.Option(help="Such as the regimen and cycle. No names.")] = None,
    cancel: Annotated[bool, typer.Option("--cancel", help="Remove the course with that start.")] = False,
    config: Config = None,
    by: By = None,
) -> None:
    """Record a treatment course. It replaces any with the same start."""
    days = {"start": start.date(), "end": (end or start).date()}
    with staff_at(context, config) as staff:
        outcome = staff.send(patient, who(by), type="course", **days, label=label, cancelled=cancel)
    print(outcome)


def reset_baseline(
    context: typer.Context,
    patient: Patient,
    reason: Annotated[str, typer.Option(help="Why. It is kept on record.")],
    config: Config = None,
    by: By = None,
) -> None:
    """Have the gateway learn a new baseline. For about a week it cannot recognise a decline."""
    with staff_at(context, config) as staff:
        outcome = staff.send(patient, who(by), type="reset_baseline", reason=reason)
    print(outcome)


def discharge(context: typer.Context, patient: Patient, config: Config = None, by: By = None) -> None:
    """Stop expecting to hear from a gateway that has been switched off for good."""
    with staff_at(context, config) as staff:
        outcome = staff.discharge(patient, who(by))
    print(outcome)
