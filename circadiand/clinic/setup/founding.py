"""Makes a new clinic for `circadiand clinic init`: its configuration and store, its broker's, and their keys.

It overwrites nothing, and if it fails it takes away the files that it has written.
"""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from ipaddress import ip_address
from pathlib import Path
from typing import NamedTuple

import yaml
from pydantic import ValidationError

from circadiand.clinic.broker import accounts, mosquitto
from circadiand.clinic.setup import certificates, places
from circadiand.clinic.setup.certificates import Identity
from circadiand.clinic.setup.places import Places, hand_over, write_file
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import Broker, ClinicSettings
from circadiand.config.load import load
from circadiand.errors import ConfigError

LOOPBACK = "127.0.0.1"
# The discard port, where only root could listen. Pushes to it fail, and so are kept until a real URL takes its place.
NOBODY = f"json://{LOOPBACK}:9/nobody-is-told"
_HEADING = "# Written by `circadiand clinic init`. docs/clinic.md lists every key.\n"
_HINTS = """
# These hold back alerts about equipment, so they are the ward's choice; see docs/routing.md.
# quiet_hours: 22:00-07:00
# storm_size: 10
"""


class HospitalCertificate(NamedTuple):
    identity: Identity
    ca: bytes | None  # None if the homes' systems trust its issuer already


class Wishes(NamedTuple):
    hosts: Sequence[str]
    listen: Sequence[str]
    broker_port: int
    desk_listen: str
    desk_port: int
    notify: Sequence[str]
    timezone: str
    certificate: HospitalCertificate | None


def found_clinic(where: Places, wishes: Wishes) -> ClinicSettings:
    broker = _broker(wishes)
    files = _keys(where, wishes, broker.hosts) | _passwords(where)
    files[where.broker_config] = mosquitto.configuration(broker, where.broker_dir).encode()
    document = _document(where, wishes, broker, has_ca=where.folder / places.CA in files)
    files[where.config] = (_HEADING + yaml.safe_dump(document, sort_keys=False, allow_unicode=True) + _HINTS).encode()
    for path in reversed(files):
        if os.path.lexists(path):
            raise ConfigError(
                f"{path} exists already, and new keys would lock every home out. `circadiand clinic renew` renews "
                "this clinic's certificates; for a new clinic, choose another folder"
            )
    where.make_broker_folders()
    where.make_clinic_folders()
    with ExitStack() as undo:
        for path, data in files.items():
            write_file(path, data, public=path == where.broker_config or path.suffix == ".pem")
            undo.callback(path.unlink)
        settings = _checked(where.config)
        with open_clinic_store(where.state_dir, as_daemon=False, create=True):
            hand_over(where.state_dir)
        undo.pop_all()
    return settings


def own_certificates(where: Places, authority: Identity, hosts: Sequence[str], *, desk: bool) -> dict[Path, bytes]:
    """The broker's also names 127.0.0.1, which the clinic dials so as not to depend on a name server."""
    broker = certificates.issue(authority, [*hosts, LOOPBACK], certificates.BROKER_DAYS)
    return server_files(where, broker, certificates.issue(authority, hosts, certificates.DESK_DAYS) if desk else None)


def server_files(where: Places, broker: Identity, desk: Identity | None) -> dict[Path, bytes]:
    files = {where.broker_dir / mosquitto.CERTIFICATE: broker.certificate, where.broker_dir / mosquitto.KEY: broker.key}
    if desk:
        files |= {where.folder / places.DESK_CERTIFICATE: desk.certificate, where.folder / places.DESK_KEY: desk.key}
    return files


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _broker(wishes: Wishes) -> Broker:
    hosts = wishes.hosts
    if not hosts and wishes.certificate:
        hosts = [host for host in certificates.hosts_in(wishes.certificate.identity.certificate) if "*" not in host]
    elif not hosts and all(map(is_loopback, (*wishes.listen, wishes.desk_listen))):
        hosts = [LOOPBACK]
    if not hosts:
        raise ConfigError("give --host, the name or address at which homes will reach this machine")
    if wishes.broker_port == wishes.desk_port:
        raise ConfigError("the broker and the desk cannot share a port; change --broker-port or --desk-port")
    try:
        return Broker.model_validate({"hosts": hosts, "listen": wishes.listen, "port": wishes.broker_port})
    except ValidationError as error:
        mistake = error.errors()[0]
        flag = {"hosts": "--host", "port": "--broker-port"}.get(str(next(iter(mistake["loc"]), "")), "--listen")
        raise ConfigError(f"{flag}: {mistake['msg'].removeprefix('Value error, ')}") from None


def _keys(where: Places, wishes: Wishes, hosts: Sequence[str]) -> dict[Path, bytes]:
    desk = not is_loopback(wishes.desk_listen)
    if given := wishes.certificate:
        certificates.require_trusted(given.identity, given.ca, hosts)
        trust = {where.folder / places.CA: given.ca} if given.ca else {}
        return trust | server_files(where, given.identity, given.identity if desk else None)
    authority = certificates.new_authority()
    files = {where.folder / places.CA: authority.certificate, where.folder / places.CA_KEY: authority.key}
    return files | own_certificates(where, authority, hosts, desk=desk)


def _passwords(where: Places) -> dict[Path, bytes]:
    clinic, admin = accounts.new_password(), accounts.new_password()
    return {
        where.folder / places.CLINIC_PASSWORD: f"{clinic}\n".encode(),
        where.folder / places.ADMIN_PASSWORD: f"{admin}\n".encode(),
        where.broker_dir / accounts.FILE_NAME: accounts.first_accounts(clinic, admin),
    }


def _document(where: Places, wishes: Wishes, broker: Broker, *, has_ca: bool) -> Mapping[str, object]:
    web: dict[str, object] = {"host": wishes.desk_listen, "port": wishes.desk_port}
    if not is_loopback(wishes.desk_listen):
        host = f"[{broker.hosts[0]}]" if ":" in broker.hosts[0] else broker.hosts[0]
        web["url"] = f"https://{host}:{wishes.desk_port}"
        web |= {"cert_file": places.DESK_CERTIFICATE, "key_file": places.DESK_KEY}
    return {
        "state_dir": str(where.state_dir),
        "timezone": wishes.timezone,
        "notify": list(wishes.notify) or [NOBODY],
        "web": web,
        "mqtt": {
            "host": broker.hosts[0] if wishes.certificate else LOOPBACK,
            "port": broker.port,
            "tls": True,
            **({"ca_file": places.CA} if has_ca else {}),
            "username": accounts.CLINIC,
            "password": {"file": places.CLINIC_PASSWORD},
        },
        "broker": {
            **broker.model_dump(mode="json", include={"hosts", "port", "listen"}),
            "admin_password": {"file": places.ADMIN_PASSWORD},
            "folder": str(where.broker_dir),
            "config_file": str(where.broker_config),
        },
    }


def _checked(config: Path) -> ClinicSettings:
    import apprise

    try:
        settings = load(config, ClinicSettings)
    except ConfigError as error:
        mistakes = re.sub(rf"{re.escape(str(config))}, line \d+: ", "", str(error))
        raise ConfigError(f"{config} is not written: {mistakes}") from None
    for number, url in enumerate(settings.notify, 1):
        if not apprise.Apprise().add(url.get_secret_value()):
            raise ConfigError(f"--notify number {number} is not a URL of Apprise; `apprise --details` lists its forms")
    return settings
