"""The clinic's commands that only look."""

from typing import Annotated

import typer

from circadiand.cli.clinic.shared import (
    AsJson,
    Config,
    OnlyPatient,
    print_rows,
    settings_in,
    staff_at,
)


def patients(context: typer.Context, config: Config = None, as_json: AsJson = False) -> None:
    """List the patients, with their gateways and latest Rhythm Index."""
    with staff_at(context, config) as staff:
        rows = staff.patients()
    if not as_json:  # an old RI must not look like today's
        rows = [row | {"ri": f"stale, was {row['ri']}"} if row["stale"] and row["ri"] else row for row in rows]
    columns = ["patient", "gateway", "last_heard", "last_reading", "data_age_hours", "ri", "baseline_ri", "open_alerts"]
    columns += [column for column in ("ward", "paused_until") if any(row[column] for row in rows)]
    print_rows(rows, as_json, "No gateway has been heard yet.", columns)


def alerts(
    context: typer.Context,
    config: Config = None,
    patient: OnlyPatient = None,
    resolved_too: Annotated[bool, typer.Option("--all", help="Resolved ones too.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the open alerts."""
    with staff_at(context, config) as staff:
        rows = staff.alerts(patient, resolved_too=resolved_too)
    nothing = "No alerts." if resolved_too else "No open alerts."
    print_rows(rows, as_json, nothing, ["id", "time", "severity", "state", "note"], "summary")


def commands(
    context: typer.Context, config: Config = None, patient: OnlyPatient = None, as_json: AsJson = False
) -> None:
    """List what has been sent to gateways, by whom, and whether it has arrived."""
    with staff_at(context, config) as staff:
        rows = staff.commands(patient)
    print_rows(rows, as_json, "Nothing has been sent.", ["time", "patient", "type", "start", "end", "by", "outcome"])


def audit(
    context: typer.Context,
    config: Config = None,
    patient: OnlyPatient = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Only what this person did.")] = None,
    as_json: AsJson = False,
) -> None:
    """List who saw and did what."""
    with staff_at(context, config) as staff:
        rows = staff.audit(patient, by)
    print_rows(rows, as_json, "Nothing is recorded.", ["time", "by", "action", "patient", "alert", "detail"])


def acl(context: typer.Context, config: Config = None) -> None:
    """Print the lines of Mosquitto's ACL that give this clinic its own patients."""
    from circadiand.clinic.share import Share

    print(Share(settings_in(config or context.obj)).acl())
