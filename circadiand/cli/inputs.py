"""The arguments shared by the commands that read recordings."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from circadiand.errors import ConfigError
from circadiand.records import DEFAULT_SITE, Reading


class DateOrderChoice(StrEnum):
    DMY = "dmy"
    MDY = "mdy"


class DecimalChoice(StrEnum):
    POINT = "point"
    COMMA = "comma"


class AxisChoice(StrEnum):
    X = "x"
    Y = "y"
    Z = "z"


Files = Annotated[
    list[Path], typer.Argument(help="One patient's recordings: plain CSV, Actiware CSV, ActTrust or CWA.")
]
Timezone = Annotated[str, typer.Option(metavar="TZ", help="The patient's IANA zone, such as Europe/Paris.")]
DateOrder = Annotated[
    DateOrderChoice | None,
    typer.Option(case_sensitive=False, help="For dates such as 03/04/2025, if unclear."),
]
Decimal = Annotated[DecimalChoice | None, typer.Option(case_sensitive=False, help="The decimal mark, if unclear.")]
UtcOffset = Annotated[
    str | None,
    typer.Option(metavar="+HH:MM", help="The logger's clock, if it is not set to the patient's zone."),
]
EpochSeconds = Annotated[
    int | None, typer.Option(min=15, max=3600, help="The epoch length: for CWA, or if the rows hide it.")
]
Site = Annotated[str, typer.Option(help="Where the logger is worn. TAP uses temperature from the wrist only.")]
Axis = Annotated[AxisChoice, typer.Option(case_sensitive=False, help="For CWA, the axis that lies along the limb.")]


def note(text: str) -> None:
    print(f"circadiand: note: {text}", file=sys.stderr)


def load(
    files: list[Path],
    timezone: str,
    date_order: DateOrderChoice | None,
    decimal: DecimalChoice | None,
    utc_offset: str | None,
    epoch_seconds: int | None,
    axis: AxisChoice,
    site: str = DEFAULT_SITE,
) -> list[Reading]:
    from circadiand.drivers.files.disk import read_files
    from circadiand.drivers.files.options import ReadOptions
    from circadiand.times import parse_offset, zone_named

    offset = None if utc_offset is None else parse_offset(utc_offset)
    if utc_offset is not None and offset is None:
        raise ConfigError(f"--utc-offset {utc_offset}: write an offset such as +01:00")
    options = ReadOptions(
        timezone=zone_named(timezone).key,
        date_order=date_order.value if date_order else None,
        decimal=decimal.value if decimal else None,
        utc_offset=offset,
        epoch_seconds=epoch_seconds,
        site=site.lower(),
        axis=axis.value,
    )
    return read_files(files, options, note)
