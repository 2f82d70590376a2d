"""The keys of the clinic's configuration."""

import re
import ssl
from ipaddress import IPv4Address
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, IPvAnyAddress, IPvAnyNetwork, SecretStr, model_validator

from circadiand.config.routing import CanWait, Hours, OneOrMore, Route
from circadiand.config.settings import InfluxDB, Mqtt
from circadiand.config.values import Host, Identifier, LocalPath, Port, Secret, Section, Url, Zone, add_certificate

Minutes = Annotated[float, Field(gt=0, le=7 * 24 * 60)]


def _web_address(url: SecretStr) -> SecretStr:
    if not re.fullmatch(r"https?://[^\s/?#]+\S*", url.get_secret_value()):
        raise ValueError("write a URL that starts with http:// or https://")
    return url


class Proxy(Section):
    addresses: Annotated[list[IPvAnyNetwork], Field(min_length=1)]
    user_header: Annotated[str, Field(pattern=r"^[A-Za-z0-9-]+$")] | None = None


class Web(Section):
    host: Host = "127.0.0.1"
    port: Port = 8470
    url: Url | None = None
    cert_file: LocalPath | None = None
    key_file: LocalPath | None = None
    proxy: Proxy | None = None
    sign_in_hours: Annotated[float, Field(gt=0, le=30 * 24)] = 12

    @property
    def address(self) -> str:
        """Where people's browsers reach the desk, with no slash at the end."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return self.url or f"{'https' if self.cert_file else 'http'}://{host}:{self.port}"

    def tls_context(self) -> ssl.SSLContext | None:
        if not self.cert_file:
            return None
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        add_certificate(context, self.cert_file, self.key_file)
        return context

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.host in ("0.0.0.0", "::") and not self.url:
            raise ValueError(f"no phone can open a link to {self.host}; give url, the address that people use")
        if not re.fullmatch(r"(/[\w.~-]+)*", urlsplit(self.address).path, re.ASCII):
            raise ValueError("the path in url may hold only letters, digits and . ~ - _")
        self.tls_context()
        return self


class Broker(Section):
    """The broker as the homes see it and, if `clinic init` made it, what is needed to look after it."""

    hosts: Annotated[list[Host], Field(min_length=1)]
    port: Port = 8883
    ca_file: LocalPath | None = None
    admin_password: Secret | None = None
    listen: Annotated[list[IPvAnyAddress], Field(min_length=1)] = Field(default=[IPv4Address("127.0.0.1")])
    folder: LocalPath | None = None
    config_file: LocalPath | None = None

    @model_validator(mode="after")
    def _check_listen(self) -> Self:
        if any("%" in str(address) for address in self.listen):  # any text may follow it, line breaks included
            raise ValueError("an address under listen cannot name an interface with %")
        return self


class ClinicSettings(Section):
    state_dir: LocalPath
    mqtt: Mqtt
    broker: Broker | None = None
    notify: Annotated[list[Secret], Field(min_length=1)]
    escalate_to: list[Secret] = Field(default_factory=list)
    web: Web | None = None
    influxdb: InfluxDB | None = None
    results_days: Annotated[int, Field(ge=14, le=36_500)] = 200
    push_acknowledgements: bool | None = None
    timezone: Zone = "UTC"
    patients: list[Identifier] = Field(default_factory=list)
    listed_only: bool = False
    owned_elsewhere: list[Identifier] = Field(default_factory=list)
    escalate_minutes: Minutes = 60
    remind_minutes: Minutes = 240
    silent_minutes: Minutes = 120
    routes: list[Route] = Field(default_factory=list)
    quiet_hours: Hours | None = None
    quiet_for: Annotated[list[CanWait], Field(min_length=1), OneOrMore] = Field(default=["technical"])
    storm_size: Annotated[int, Field(ge=2)] | None = None
    storm_minutes: Annotated[float, Field(gt=0, le=60)] = 5
    link_only: bool = False
    dead_mans_switch: Annotated[Secret, AfterValidator(_web_address)] | None = None

    @property
    def pushes_acknowledgements(self) -> bool:
        """Off by default without a desk, so that a program that receives the pushes gets no new sort unasked."""
        return self.web is not None if self.push_acknowledgements is None else self.push_acknowledgements

    @model_validator(mode="after")
    def _check_routing(self) -> Self:
        names = [route.name for route in self.routes]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"two routes are named {min(twice)}; give each its own name")
        if not self.web and (self.link_only or any(route.link_only for route in self.routes)):
            raise ValueError("link_only needs the desk, to which the link leads; add web")
        timed = self.quiet_hours or any(route.hours or route.days for route in self.routes)
        if timed and "timezone" not in self.model_fields_set:
            raise ValueError("hours and days go by the clinic's clock; add timezone, such as Europe/Paris")
        return self

    @model_validator(mode="after")
    def _check_share(self) -> Self:
        if self.listed_only and not self.patients:
            raise ValueError("with listed_only and no patients, nobody would be heard; list them under patients")
        if both := set(self.patients) & set(self.owned_elsewhere):
            raise ValueError(f"{min(both)} is under both patients and owned_elsewhere; remove one")
        return self
