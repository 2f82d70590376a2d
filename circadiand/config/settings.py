"""Every configuration key. Validators raise ValueError with words for the user."""

import ipaddress
import os
import re
import ssl
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from circadiand.algorithms.kushida import DEFAULT_THRESHOLD
from circadiand.errors import ConfigError
from circadiand.records import DEFAULT_SITE
from circadiand.text import decode
from circadiand.times import parse_offset, zone_named


def _identifier(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", text):
        raise ValueError("use up to 64 letters, digits, - and _, and nothing else")
    return text


def _zone(name: str) -> str:
    try:
        return zone_named(name).key
    except ConfigError as error:
        raise ValueError(str(error)) from None


def _offset(text: object) -> int:
    if (seconds := parse_offset(str(text))) is None:
        raise ValueError("write a UTC offset such as +01:00")
    return seconds


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    if not str(path).isprintable():
        raise ValueError("the path holds a control character")
    return Path((info.context or {}).get("folder", ""), os.path.expanduser(path))  # noqa: PTH111 - never raises


def _secret(value: object, info: ValidationInfo) -> object:
    match value:
        case {"env": str(name), **rest} if not rest:
            if not os.environ.get(name):
                raise ValueError(f"the environment variable {name} is not set")
            return os.environ[name]
        case {"file": str(name), **rest} if not rest:
            path = _beside_config(Path(name), info)
            try:
                secret = decode(path.read_bytes(), strict=True).strip()
            except OSError as error:
                raise ValueError(f"{path} cannot be read: {error.strerror}") from None
            except UnicodeError:
                raise ValueError(f"{path} is not UTF-8 text") from None
            if not secret:
                raise ValueError(f"{path} is empty")
            return secret
        case dict() | list():
            raise ValueError("give the secret itself, {file: PATH} or {env: NAME}")
    return value


def _url(text: str) -> str:
    try:
        parts = urlsplit(text)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or parts.query or parts.fragment:
        raise ValueError("write a URL such as http://127.0.0.1:8086")
    if "@" in parts.netloc:
        raise ValueError("give username and password as their own keys, so that they stay out of logs")
    return text.rstrip("/")


def _host(text: str) -> str:
    if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*", text):
        raise ValueError("write a host name or address alone, with no scheme; the port has its own key")
    return text


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


Identifier = Annotated[str, AfterValidator(_identifier)]
Label = Annotated[Identifier, BeforeValidator(_lower)]
LocalPath = Annotated[Path, AfterValidator(_beside_config)]
Secret = Annotated[SecretStr, BeforeValidator(_secret)]
Seconds = Annotated[float, Field(gt=0, le=3600)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Patient(Section):
    id: Identifier
    timezone: Annotated[str, AfterValidator(_zone)]


class FolderDevice(Section):
    driver: Annotated[Literal["folder"], BeforeValidator(_lower)]
    path: LocalPath
    name: Identifier | None = None
    site: Label = DEFAULT_SITE
    counts: Label | None = None
    date_order: Annotated[Literal["dmy", "mdy"], BeforeValidator(_lower)] | None = None
    decimal: Annotated[Literal["point", "comma"], BeforeValidator(_lower)] | None = None
    utc_offset: Annotated[int, BeforeValidator(_offset)] | None = None
    epoch_seconds: Annotated[int, Field(ge=15, le=3600)] | None = None
    poll_seconds: Seconds = 2
    settle_seconds: Seconds = 10


class Scoring(Section):
    sleep_threshold: Annotated[float, Field(gt=0)] = DEFAULT_THRESHOLD


class Server(Section):
    username: str | None = None
    password: Secret | None = None
    ca_file: LocalPath | None = None

    def tls_context(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise ValueError(f"ca_file {self.ca_file} cannot be used: {error.strerror}") from None

    @model_validator(mode="after")
    def _check_credentials(self) -> Self:
        if self.password and not self.username:
            raise ValueError("a password needs a username")
        if self.ca_file:
            self.tls_context()
        return self


class InfluxDB(Server):
    url: Annotated[str, AfterValidator(_url)]
    database: Annotated[str, Field(min_length=1)] = "circadiand"
    token: Secret | None = None

    @model_validator(mode="after")
    def _check_token(self) -> Self:
        if self.token and self.password:
            raise ValueError("give a password (InfluxDB 1) or a token (2 and 3), not both")
        return self


class Mqtt(Server):
    host: Annotated[str, AfterValidator(_host)]
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    tls: bool | None = None
    cert_file: LocalPath | None = None
    key_file: LocalPath | None = None

    @property
    def uses_tls(self) -> bool:
        """Unless told otherwise, only a broker on this machine is spoken to in the clear."""
        if self.tls is not None:
            return self.tls
        if self.ca_file or self.cert_file:
            return True
        try:
            return not ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host != "localhost"

    @property
    def effective_port(self) -> int:
        return self.port or (8883 if self.uses_tls else 1883)

    def tls_context(self) -> ssl.SSLContext:
        context = super().tls_context()
        if self.cert_file:
            try:
                # The empty password makes an encrypted key fail, where OpenSSL would wait at a prompt.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError as error:
                raise ValueError(f"cert_file and key_file cannot be used: {error.strerror}") from None
        return context

    @model_validator(mode="after")
    def _check_tls(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if (self.ca_file or self.cert_file) and not self.uses_tls:
            raise ValueError("ca_file and cert_file need tls: true")
        if self.cert_file:
            self.tls_context()
        return self


def _named(devices: list[FolderDevice]) -> list[FolderDevice]:
    """A device without a name takes its driver's, numbered from the second on."""
    named, names = [], []
    for position, device in enumerate(devices):
        twins = sum(other.driver == device.driver for other in devices[:position])
        name = device.name or (f"{device.driver}-{twins + 1}" if twins else device.driver)
        if name in names:
            raise ValueError(f"two devices are named {name}")
        names.append(name)
        named.append(device.model_copy(update={"name": name}))
    return named


class Settings(Section):
    patient: Patient
    state_dir: LocalPath
    devices: Annotated[list[FolderDevice], Field(min_length=1), AfterValidator(_named)]
    scoring: Scoring = Scoring()
    influxdb: InfluxDB | None = None
    mqtt: Mqtt | None = None

    @model_validator(mode="after")
    def _check_folders(self) -> Self:
        for device in self.devices:
            if self.state_dir.resolve().is_relative_to(device.path.resolve()):
                raise ValueError(f"state_dir lies in the watched folder {device.path}; move one of them")
        return self
