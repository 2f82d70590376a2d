"""The options and helpers that the clinic's commands share."""

import getpass
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from circadiand.errors import ConfigError

if TYPE_CHECKING:
    from circadiand.clinic.actions import Staff
    from circadiand.clinic.life.changes import Change
    from circadiand.config.clinic import ClinicSettings

Config = Annotated[
    Path | None,
    typer.Option(metavar="FILE", envvar="CIRCADIAND_CLINIC_CONFIG", help="The clinic's YAML configuration."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]
Patient = Annotated[str, typer.Argument(help="The patient's id.")]
OnlyPatient = Annotated[str | None, typer.Option(help="Only this patient's.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Who is doing this. By default, the login name.")]
DATE = ["%Y-%m-%d"]


def settings_in(config: Path | None) -> "ClinicSettings":
    from circadiand.config.clinic import ClinicSettings
    from circadiand.config.load import load

    if config is None:
        raise ConfigError("give --config FILE, the clinic's configuration")
    return load(config, ClinicSettings)


def staff_at(context: typer.Context, config: Path | None, *, create: bool = False) -> "AbstractContextManager[Staff]":
    from circadiand.clinic.actions import as_staff

    return as_staff(settings_in(config or context.obj), create=create)


def change(
    context: typer.Context, config: Path | None, patient: str, by: str | None, make: "Callable[[Change], str]"
) -> None:
    """Make one change to a patient, and print what came of it once it is stored."""
    with staff_at(context, config) as staff:
        outcome = make(staff.change(patient, who(by)))
    print(outcome)


def who(by: str | None) -> str:
    try:
        return getpass.getuser() if by is None else by
    except (KeyError, OSError):
        raise ConfigError("this user has no login name; give --by NAME") from None


def print_rows(
    rows: Sequence[Mapping[str, object]], as_json: bool, nothing: str, columns: Sequence[str], below: str | None = None
) -> None:
    if as_json:
        print("".join(json.dumps(row) + "\n" for row in rows), end="")
        return
    if not rows:
        print(nothing)
        return
    cells = [list(columns), *([_one_line(row.get(key)) for key in columns] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line, row in zip(cells, [None, *rows], strict=True):
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
        if row and below:
            print(f"    {row[below]}")


def _one_line(value: object) -> str:
    return "" if value is None else " ".join(str(value).split())
