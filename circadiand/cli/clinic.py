"""`circadiand clinic` and its subcommands."""

import getpass
import json
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from circadiand.errors import ConfigError

if TYPE_CHECKING:
    from circadiand.clinic.actions import Staff
    from circadiand.config.clinic import ClinicSettings

app = typer.Typer(rich_markup_mode=None)

Config = Annotated[
    Path | None,
    typer.Option(metavar="FILE", envvar="CIRCADIAND_CLINIC_CONFIG", help="The clinic's YAML configuration."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
Patient = Annotated[str, typer.Argument(help="The patient's id.")]
OnlyPatient = Annotated[str | None, typer.Option(help="Only this patient's.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who is doing this. By default, the login name.")]
_DATE = ["%Y-%m-%d"]


@app.callback(invoke_without_command=True)
def clinic(context: typer.Context, config: Config = None) -> None:
    """Run the care team's end until it is stopped, or with a command, look at it and act."""
    context.obj = config
    if context.invoked_subcommand is None:
        import asyncio

        from circadiand.cli.logs import start_logging
        from circadiand.clinic.service import serve

        settings = _settings(config)
        start_logging()
        asyncio.run(serve(settings))


@app.command()
def patients(context: typer.Context, config: Config = None, as_json: AsJson = False) -> None:
    """List the patients, with their gateways and latest Rhythm Index."""
    with _staff(context, config) as staff:
        rows = staff.patients()
    _print(rows, as_json, "No gateway has been heard yet.", list(rows[0]) if rows else [])


@app.command()
def alerts(
    context: typer.Context,
    config: Config = None,
    patient: OnlyPatient = None,
    resolved_too: Annotated[bool, typer.Option("--all", help="Resolved ones too.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the open alerts."""
    with _staff(context, config) as staff:
        rows = staff.alerts(patient, resolved_too=resolved_too)
    nothing = "No alerts." if resolved_too else "No open alerts."
    _print(rows, as_json, nothing, ["id", "time", "severity", "state", "note"], "summary")


@app.command()
def ack(
    context: typer.Context,
    alert: Annotated[str, typer.Argument(help="The alert's id.")],
    config: Config = None,
    patient: Annotated[str | None, typer.Option(help="Whose, if two patients have an alert with that id.")] = None,
    by: By = None,
) -> None:
    """Acknowledge an alert, which ends its reminders."""
    with _staff(context, config) as staff:
        outcome = staff.acknowledge(alert, _who(by), patient)
    print(outcome)


@app.command()
def course(
    context: typer.Context,
    patient: Patient,
    start: Annotated[datetime, typer.Option(formats=_DATE, help="The first day of treatment.")],
    end: Annotated[datetime | None, typer.Option(formats=_DATE, help="The last, if it is another.")] = None,
    label: Annotated[str | None, typer.Option(help="Such as the regimen and cycle. No names.")] = None,
    cancel: Annotated[bool, typer.Option("--cancel", help="Remove the course with that start.")] = False,
    config: Config = None,
    by: By = None,
) -> None:
    """Record a treatment course. It replaces any with the same start."""
    days = {"start": start.date(), "end": (end or start).date()}
    with _staff(context, config) as staff:
        outcome = staff.send(patient, _who(by), type="course", **days, label=label, cancelled=cancel)
    print(outcome)


@app.command()
def reset_baseline(
    context: typer.Context,
    patient: Patient,
    reason: Annotated[str, typer.Option(help="Why. It is kept on record.")],
    config: Config = None,
    by: By = None,
) -> None:
    """Have the gateway learn a new baseline. For about a week it cannot recognise a decline."""
    with _staff(context, config) as staff:
        outcome = staff.send(patient, _who(by), type="reset_baseline", reason=reason)
    print(outcome)


@app.command()
def commands(
    context: typer.Context, config: Config = None, patient: OnlyPatient = None, as_json: AsJson = False
) -> None:
    """List what has been sent to gateways, by whom, and whether it has arrived."""
    with _staff(context, config) as staff:
        rows = staff.commands(patient)
    _print(rows, as_json, "Nothing has been sent.", ["time", "patient", "type", "start", "end", "by", "outcome"])


@app.command()
def discharge(context: typer.Context, patient: Patient, config: Config = None) -> None:
    """Stop expecting to hear from a gateway that has been switched off for good."""
    with _staff(context, config) as staff:
        outcome = staff.discharge(patient)
    print(outcome)


@app.command()
def acl(context: typer.Context, config: Config = None) -> None:
    """Print the lines of Mosquitto's ACL that give this clinic its own patients."""
    from circadiand.clinic.share import Share

    print(Share(_settings(config or context.obj)).acl())


def _settings(config: Path | None) -> "ClinicSettings":
    from circadiand.config.clinic import ClinicSettings
    from circadiand.config.load import load

    if config is None:
        raise ConfigError("give --config FILE, the clinic's configuration")
    return load(config, ClinicSettings)


def _staff(context: typer.Context, config: Path | None) -> "AbstractContextManager[Staff]":
    from circadiand.clinic.actions import at_the_desk

    return at_the_desk(_settings(config or context.obj))


def _who(by: str | None) -> str:
    try:
        return getpass.getuser() if by is None else by
    except (KeyError, OSError):
        raise ConfigError("this user has no login name; give --by NAME") from None


def _print(
    rows: Sequence[Mapping[str, object]], as_json: bool, nothing: str, columns: Sequence[str], below: str | None = None
) -> None:
    if as_json:
        print("".join(json.dumps(row) + "\n" for row in rows), end="")
        return
    if not rows:
        print(nothing)
        return
    cells = [list(columns), *(["" if row.get(key) is None else str(row[key]) for key in columns] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line, row in zip(cells, [None, *rows], strict=True):
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
        if row and below:
            print(f"    {row[below]}")
