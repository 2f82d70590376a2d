"""`circadiand clinic enrol`."""

from datetime import datetime, time
from pathlib import Path
from typing import Annotated

import typer

from circadiand.cli.clinic.shared import DATE, By, Config, settings_in, who
from circadiand.errors import ConfigError


def enrol(
    context: typer.Context,
    patient: Annotated[str, typer.Argument(help="A new pseudonym, such as p017.")],
    timezone: Annotated[str, typer.Option(metavar="TZ", help="The patient's, such as Europe/Paris.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="The file to write, for `circadiand init --from`.")],
    since: Annotated[
        datetime | None,
        typer.Option(formats=[*DATE, "%Y-%m-%dT%H:%M"], help="Earlier readings are never taken. By default today."),
    ] = None,
    ward: Annotated[str | None, typer.Option(metavar="NAME", help="For routing the patient's alerts.")] = None,
    grace_hours: Annotated[
        int, typer.Option(metavar="HOURS", min=0, max=30 * 24, help="The time to install the gateway.")
    ] = 48,
    replace: Annotated[
        bool, typer.Option("--replace", help="Give an enrolled patient a new credential, and end the old one.")
    ] = False,
    password_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The gateway's password, if the broker's are kept by hand.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    config: Config = None,
    by: By = None,
) -> None:
    """Add a patient, make their gateway's credential, and write the one file that the gateway needs."""
    from circadiand.clinic.setup import enrol as enrolling
    from circadiand.clinic.setup.founding import is_loopback
    from circadiand.config.values import secret_in
    from circadiand.times import moment_text, zone_named

    settings = settings_in(config or context.obj)
    try:
        password = secret_in(password_file) if password_file else None
    except ValueError as error:
        raise ConfigError(str(error)) from None
    first = since.date() if since and since.time() == time() else since
    request = enrolling.Request(patient, timezone, who(by), first, ward, grace_hours, replace, password)
    enrolment, expected_by = enrolling.enrol(settings, request, output, force=force)
    print(f"{patient} is enrolled, for readings from {enrolment.since} on.")
    print(f"Carry {output} to the gateway privately, run `circadiand init --from {output.name}` there, and delete it.")
    if expected_by:
        when = moment_text(int(expected_by), zone_named(settings.timezone))
        print(f"If the gateway has not been heard by {when}, the care team is told.")
    if is_loopback(enrolment.host):
        print(f"The file names the broker {enrolment.host}, which no other machine can reach; see broker.hosts.")
