"""The arguments shared by the commands that read recordings."""

import inspect
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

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


@dataclass(frozen=True, slots=True)
class Reader:
    """Each field is an option of every command that reads recordings."""

    date_order: DateOrder = None
    decimal: Decimal = None
    utc_offset: UtcOffset = None
    epoch_seconds: EpochSeconds = None
    axis: Axis = AxisChoice.Y
    site: Site = DEFAULT_SITE

    def load(self, files: Sequence[Path], timezone: str) -> list[Reading]:
        from circadiand.drivers.files.disk import read_files
        from circadiand.drivers.files.options import ReadOptions
        from circadiand.times import parse_offset, zone_named

        offset = None if self.utc_offset is None else parse_offset(self.utc_offset)
        if self.utc_offset is not None and offset is None:
            raise ConfigError(f"--utc-offset {self.utc_offset}: write an offset such as +01:00")
        options = ReadOptions(
            timezone=zone_named(timezone).key,
            date_order=self.date_order.value if self.date_order else None,
            decimal=self.decimal.value if self.decimal else None,
            utc_offset=offset,
            epoch_seconds=self.epoch_seconds,
            site=self.site.lower(),
            axis=self.axis.value,
        )
        return read_files(files, options, note)


def with_reader(command: Callable[..., None]) -> Callable[..., None]:
    """Shows typer the fields of Reader in place of the command's `reader` parameter."""
    options = inspect.signature(Reader).parameters
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "reader"]

    @wraps(command)
    def run(**given: Any) -> None:
        command(reader=Reader(**{name: given.pop(name) for name in options}), **given)

    parameters = [*own, *options.values()]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
