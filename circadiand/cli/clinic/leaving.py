"""The clinic's commands for a patient who leaves: discharge, readmit, export and erase."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from circadiand.cli.clinic.shared import By, Config, Patient, change, settings_in, staff_at, who
from circadiand.errors import ConfigError, DeliveryError

if TYPE_CHECKING:
    from circadiand.config.clinic import ClinicSettings

Force = Annotated[bool, typer.Option("--force", help="Replace the export's file if it exists.")]


def discharge(context: typer.Context, patient: Patient, config: Config = None, by: By = None) -> None:
    """End all paging about a patient, and revoke their gateway's credential. Their data are kept."""
    change(context, config, patient, by, lambda them: them.discharge())
    by_hand = f"To revoke the credential, run `mosquitto_passwd -D FILE {patient}` and restart the broker."
    print(_tell_broker(settings_in(config or context.obj), "The broker now refuses their gateway.", by_hand))


def readmit(context: typer.Context, patient: Patient, config: Config = None, by: By = None) -> None:
    """Undo a discharge."""
    change(context, config, patient, by, lambda them: them.readmit())
    by_hand = "If their user was taken out of the broker's password file, add it again."
    print(
        _tell_broker(
            settings_in(config or context.obj),
            "The broker admits their gateway again, if it still has a credential.",
            by_hand,
        )
    )


def export(
    context: typer.Context,
    patient: Patient,
    output: Annotated[Path, typer.Option(metavar="FILE", help="The zip file to write.")],
    force: Force = False,
    config: Config = None,
    by: By = None,
) -> None:
    """Write everything that the clinic and its InfluxDB hold about one patient into a zip file."""
    import asyncio

    from circadiand.clinic.life.export import export_patient

    asyncio.run(export_patient(settings_in(config or context.obj), patient, output, force=force))
    with staff_at(context, config) as staff:
        staff.note_export(patient, who(by))
    print(f"Wrote {output}.")


def erase(
    context: typer.Context,
    patient: Patient,
    export_to: Annotated[Path | None, typer.Option("--export", metavar="FILE", help="Export to it first.")] = None,
    force: Force = False,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask for confirmation.")] = False,
    wait: Annotated[float, typer.Option(min=0, max=3600, help="Seconds to wait for the gateway.")] = 45,
    config: Config = None,
    by: By = None,
) -> None:
    """Remove a discharged patient from the clinic, the broker, InfluxDB and their gateway. It cannot be undone."""
    import asyncio

    from circadiand.clinic.life.erasure import check_erasable, erase_patient
    from circadiand.clinic.store import read_clinic_store
    from circadiand.records import IDENTIFIER_PATTERN
    from circadiand.store.database import in_use

    if not re.fullmatch(IDENTIFIER_PATTERN, patient):
        raise ConfigError(f"{patient!r} is not a patient's id")
    settings = settings_in(config or context.obj)
    with read_clinic_store(settings.state_dir) as store:
        check_erasable(settings, store, patient)
        known = store.patients.get(patient) is not None
    if not known:
        print(f"The clinic has no record of {patient}, so only what an earlier erasure left can go.", file=sys.stderr)
    elif not in_use(settings.state_dir):
        print("The clinic is not running, so the gateway cannot be erased from here, now or later.", file=sys.stderr)
    if not yes:
        print(f"This cannot be undone. To erase {patient}, type their id: ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip() != patient:
            raise ConfigError("that is not their id, so nothing was erased; a script can give --yes")
    if export_to and known:
        export(context, patient, export_to, force, config, by)
    outcomes = asyncio.run(erase_patient(settings, patient, who(by), wait))
    for place, reached, text in outcomes:
        print(f"{'done' if reached else 'NOT REACHED':<11}  {place:<8}  {text}")
    if not all(outcome.reached for outcome in outcomes):
        raise typer.Exit(1)


def _tell_broker(settings: "ClinicSettings", told: str, by_hand: str) -> str:
    import asyncio
    from contextlib import closing

    from circadiand.clinic.broker.credentials import is_managed
    from circadiand.clinic.life.revocation import tell_broker
    from circadiand.clinic.store import open_clinic_store
    from circadiand.store.worker import Worker

    if not is_managed(settings):
        return by_hand
    with open_clinic_store(settings.state_dir, as_daemon=False) as store, closing(Worker(store)) as worker:
        try:
            asyncio.run(tell_broker(settings, worker))
        except DeliveryError as error:
            return f"The broker could not be told ({error}). The running clinic keeps trying."
    return told
