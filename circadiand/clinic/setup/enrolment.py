"""The file that `clinic enrol` writes and `init --from` reads, with all that a gateway needs to serve one patient.

It is YAML, and is read as a configuration is, with the same limits and errors. It can name no file or variable of the
gateway's. `format` comes last, so that a file that was cut short on its way is refused.
"""

import os
import ssl
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Self

import yaml
from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, model_validator

from circadiand.config.load import load
from circadiand.config.values import Host, Identifier, Port, Section, Zone
from circadiand.errors import ConfigError

FORMAT = "circadiand-enrolment-1"
_HEADING = "# For `circadiand init --from`. It holds a password: carry it privately, and delete it once it is used.\n"


def day_or_time(value: object) -> date:
    """A time is a `datetime`, on the patient's clock."""
    text = str(value)
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None) if ":" in text else date.fromisoformat(text)
    except ValueError:
        raise ValueError("write the date as year-month-day, such as 2026-03-31 or 2026-03-31T14:00") from None


def _certificates(text: str) -> str:
    text = "".join(f"{line.strip()}\n" for line in text.splitlines() if line.strip())  # mail may add space
    try:
        if not text.replace("\n", "").isprintable():
            raise ValueError
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=text)
    except (ssl.SSLError, TypeError, ValueError):
        raise ValueError("the certificate is damaged; copy the file from the clinic again") from None
    return text


def _password(text: str) -> str:
    if not text or not text.isprintable() or text != text.strip():
        raise ValueError("expected one line with no space around it")
    return text


class Enrolment(Section):
    patient: Identifier
    timezone: Zone
    since: Annotated[datetime | date, BeforeValidator(day_or_time)]
    host: Host
    port: Port
    tls: bool
    password: Annotated[str, AfterValidator(_password), Field(max_length=1000, repr=False)]
    ca: Annotated[str, AfterValidator(_certificates)] | None = None  # None if the system's authorities are trusted
    format: str = FORMAT

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if self.ca and not self.tls:
            raise ValueError("a CA needs tls: true")
        return self

    def text(self) -> str:
        keys = self.model_dump(mode="json", exclude_none=True, exclude={"ca", "format"})
        ca = "ca: |\n" + "".join(f"  {line}\n" for line in self.ca.splitlines()) if self.ca else ""
        return f"{_HEADING}{yaml.safe_dump(keys, sort_keys=False)}{ca}format: {FORMAT}\n"


class _Label(BaseModel):
    format: object = None


def read_enrolment(path: Path) -> Enrolment:
    is_empty = os.path.isfile(path) and not path.stat().st_size  # noqa: PTH113 - never raises
    label = None if is_empty else load(path, _Label).format
    if label == FORMAT:
        return load(path, Enrolment)
    if isinstance(label, str) and label.startswith("circadiand-enrolment-") and not FORMAT.startswith(label):
        raise ConfigError(f"{path} is from a newer clinic; upgrade circadiand on this gateway")
    raise ConfigError(
        f"{path} does not end with `format: {FORMAT}`, so it is cut short or is not from `circadiand clinic enrol`"
    )
