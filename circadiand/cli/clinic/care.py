"""The clinic's commands that answer an alert or change a patient's plan."""

from datetime import datetime
from typing import Annotated

import typer

from circadiand.cli.clinic.shared import DATE, By, Config, Patient, change, staff_at, who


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
    days = start.date(), (end or start).date()
    change(context, config, patient, by, lambda them: them.course(*days, label, cancelled=cancel))


def reset_baseline(
    context: typer.Context,
    patient: Patient,
    reason: Annotated[str, typer.Option(help="Why. It is kept on record.")],
    config: Config = None,
    by: By = None,
) -> None:
    """Have the gateway learn a new baseline. For about a week it cannot recognise a decline."""
    change(context, config, patient, by, lambda them: them.reset_baseline(reason))


def pause(
    context: typer.Context,
    patient: Patient,
    until: Annotated[datetime, typer.Option(formats=DATE, help="Pages start again at noon on this day.")],
    start: Annotated[datetime | None, typer.Option(formats=DATE, help="The first day, if it is not from now.")] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Such as an admission. It is shown on the ward.")] = "",
    config: Config = None,
    by: By = None,
) -> None:
    """Page nobody about a patient until a date, and keep those days out of their baseline."""
    change(context, config, patient, by, lambda them: them.pause(until.date(), start.date() if start else None, reason))


def resume(context: typer.Context, patient: Patient, config: Config = None, by: By = None) -> None:
    """End a pause now, or cancel one that is planned."""
    change(context, config, patient, by, lambda them: them.resume())


def exclude(
    context: typer.Context,
    patient: Patient,
    start: Annotated[datetime, typer.Option(formats=DATE, help="The first day, in the patient's time.")],
    end: Annotated[datetime | None, typer.Option(formats=DATE, help="The last, if it is another.")] = None,
    undo: Annotated[bool, typer.Option("--undo", "--cancel", help="Take back the exclusion of those days.")] = False,
    config: Config = None,
    by: By = None,
) -> None:
    """Set aside the data of some days, such as a file from the wrong patient, and score the rest again."""
    change(context, config, patient, by, lambda them: them.exclude(start.date(), (end or start).date(), undo=undo))


def move(
    context: typer.Context,
    patient: Patient,
    ward: Annotated[str | None, typer.Argument(help="The ward's name. Leave it out for none.")] = None,
    config: Config = None,
    by: By = None,
) -> None:
    """Put a patient on a ward, by which their alerts can be routed."""
    change(context, config, patient, by, lambda them: them.move(ward))


def send_test(context: typer.Context, patient: Patient, config: Config = None, by: By = None) -> None:
    """Have a patient's gateway send a test alert, which is pushed once."""
    change(context, config, patient, by, lambda them: them.ask_for_test())
