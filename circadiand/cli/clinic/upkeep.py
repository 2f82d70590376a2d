"""`circadiand clinic backup` and `restore`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from circadiand.cli.clinic.setup import BrokerConfig, BrokerDir, StateDir, print_start
from circadiand.cli.clinic.shared import By, Config, who
from circadiand.errors import ConfigError

if TYPE_CHECKING:
    from circadiand.clinic.upkeep.restore import Restored


def backup(
    context: typer.Context,
    config: Config = None,
    output: Annotated[Path, typer.Option(metavar="PATH", help="The file to write, or a folder for it.")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Copy the stores, configuration, keys and broker's accounts to one file, check it, and print its path."""
    from circadiand.clinic.upkeep.backup import back_up

    path, left_out = back_up(_given(context, config), output, force=force)
    for thing in left_out:
        print(f"The backup leaves out {thing}.", file=sys.stderr)
    print(path)


def restore(
    context: typer.Context,
    backup: Annotated[Path, typer.Argument(help="A file that `clinic backup` wrote.")],
    config: Config = None,
    state_dir: StateDir = None,
    broker_dir: BrokerDir = None,
    broker_config: BrokerConfig = None,
    force: Annotated[bool, typer.Option("--force", help="Set aside a clinic that is there already.")] = False,
    by: By = None,
) -> None:
    """Put a clinic back as it was at a backup, with its configuration at --config. Stop it and its broker first."""
    from circadiand.clinic.upkeep import restore as restoring

    where = restoring.places_for(_given(context, config), state_dir, broker_dir, broker_config)
    restored = restoring.restore(backup, where, who(by), force=force)
    print(f"The clinic is as it was at {restored.made.isoformat()}.")
    _print_patients(restored)
    if restored.paused:
        print(f"Paused, so NOBODY IS PAGED; resume any whose pause has been ended since: {', '.join(restored.paused)}.")
    if restored.set_aside:
        print(f"What was replaced is in {restored.set_aside}. `clinic erase` does not reach it, so delete it soon.")
    if restored.has_broker:
        print_start(where, "Next, start the broker and the clinic:")


def _print_patients(restored: "Restored") -> None:
    now, before = restored.patients, restored.patients_before
    watched = {patient for patient, discharged in now.items() if not discharged}
    if before is None:
        print(f"It watches: {', '.join(sorted(watched)) or 'nobody'}.")
        print("Repeat each enrolment, discharge, readmission and erasure since then, as the backup knows of none.")
        return
    active = {patient for patient, discharged in before.items() if not discharged}
    for patients, remedy in (
        (watched & (before.keys() - active), "Discharged since, and back now; discharge them again"),
        (now.keys() - before.keys(), "Erased since, and back now; discharge and erase them again"),
        (active - now.keys(), "Enrolled since, and NOT WATCHED now; enrol them again"),
        (active & (now.keys() - watched), "Readmitted since, and NOT WATCHED now; readmit them again"),
    ):
        if patients:
            print(f"{remedy}: {', '.join(sorted(patients))}.")


def _given(context: typer.Context, config: Path | None) -> Path:
    if not (given := config or context.obj):
        raise ConfigError("give --config FILE, the clinic's configuration")
    return Path(given)
