"""`circadiand clinic init` and `renew`, which write the clinic's and the broker's configuration and keys."""

import shlex
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from circadiand.cli.clinic.shared import Config, settings_in
from circadiand.errors import ConfigError

if TYPE_CHECKING:
    from circadiand.clinic.setup.certificates import Identity
    from circadiand.clinic.setup.places import Places

CertFile = Annotated[Path | None, typer.Option(metavar="FILE", help="The hospital's certificate, and its chain.")]
KeyFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Its key, if that is in another file.")]
StateDir = Annotated[Path | None, typer.Option(metavar="DIR", help="For the clinic's stores.")]
BrokerDir = Annotated[Path | None, typer.Option(metavar="DIR", help="For the broker's key and accounts.")]
BrokerConfig = Annotated[Path | None, typer.Option(metavar="FILE", help="Mosquitto's configuration, to be written.")]


def init(
    context: typer.Context,
    config: Config = None,
    host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A name of this machine. Homes dial the first.")
    ] = None,
    listen: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS", help="By default 127.0.0.1. 0.0.0.0 lets homes in.")
    ] = None,
    broker_port: Annotated[int, typer.Option(metavar="PORT", help="For homes.")] = 8883,
    desk_listen: Annotated[str | None, typer.Option(metavar="ADDRESS", help="By default the first --listen.")] = None,
    desk_port: Annotated[int, typer.Option(metavar="PORT", help="For the staff's browsers.")] = 8470,
    notify: Annotated[list[str] | None, typer.Option(metavar="URL", help="Where Apprise pushes alerts.")] = None,
    timezone: Annotated[str, typer.Option(metavar="TZ", help="The clinic's, such as Europe/Paris.")] = "UTC",
    cert_file: CertFile = None,
    key_file: KeyFile = None,
    ca_file: Annotated[Path | None, typer.Option(metavar="FILE", help="Its root CA, unless that is public.")] = None,
    state_dir: StateDir = None,
    broker_dir: BrokerDir = None,
    broker_config: BrokerConfig = None,
) -> None:
    """Write a new clinic's configuration, and its broker's, with TLS. Nothing that exists is overwritten.

    For a configuration under /etc the other files go to the system's folders, and otherwise beside it.
    """
    from circadiand.clinic.setup.certificates import read_certificates
    from circadiand.clinic.setup.founding import LOOPBACK, HospitalCertificate, Wishes, found_clinic, is_loopback
    from circadiand.clinic.setup.places import Places

    identity, listen = _identity(cert_file, key_file), listen or [LOOPBACK]
    if ca_file and not identity:
        raise ConfigError("--ca-file is the issuer of --cert-file; give both, or neither for a CA of the clinic's own")
    given = identity and HospitalCertificate(identity, read_certificates(ca_file) if ca_file else None)
    where = Places.around(config or context.obj or Path("clinic.yaml"), state_dir, broker_dir, broker_config)
    desk_listen = desk_listen or listen[0]
    wishes = Wishes(host or (), listen, broker_port, desk_listen, desk_port, notify or (), timezone, given)
    settings = found_clinic(where, wishes)
    print(f"Wrote {where.config} and {where.broker_config}.")
    _print_expiry(where)
    if all(map(is_loopback, listen)):
        print("Only this machine can reach the broker. For homes, change broker.hosts and broker.listen, and renew.")
    if not notify:
        print(f"ALERTS WILL REACH NOBODY until you put an Apprise URL under notify in {where.config}.")
    option = f"--config {shlex.quote(str(where.config))}"
    print_start(where, "Next, start the broker and the clinic, add a nurse, and enrol a patient:")
    print(f"  circadiand clinic user add NAME {option}")
    print(f"  circadiand clinic enrol PATIENT --timezone TZ --output FILE {option}")
    if settings.web:
        print(f"The desk will be at {settings.web.address}.")


def renew(context: typer.Context, config: Config = None, cert_file: CertFile = None, key_file: KeyFile = None) -> None:
    """Renew the broker's and the desk's certificates, and apply changes to `broker`. No home has to change."""
    from circadiand.clinic.setup import renewal

    settings = settings_in(config := config or context.obj)
    where = renewal.renew(config, settings, _identity(cert_file, key_file))
    _print_expiry(where)
    print_start(where, "The change takes effect when the broker and the clinic are started again:")


def print_start(where: "Places", heading: str) -> None:
    from circadiand.clinic.setup.places import SYSTEM_BROKER_CONFIG

    for obstacle in where.obstacles():
        print(obstacle)
    print(heading)
    if where.broker_config == SYSTEM_BROKER_CONFIG:
        print("  systemctl enable mosquitto circadiand-clinic\n  systemctl restart mosquitto circadiand-clinic")
    else:
        program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"  # which is not on an ordinary user's path
        print(f"  {program} -c {shlex.quote(str(where.broker_config))} &")
        print(f"  circadiand clinic --config {shlex.quote(str(where.config))} &")


def _identity(cert_file: Path | None, key_file: Path | None) -> "Identity | None":
    from circadiand.clinic.setup.certificates import read_identity

    if key_file and not cert_file:
        raise ConfigError("--key-file needs --cert-file")
    return read_identity(cert_file, key_file or cert_file) if cert_file else None


def _print_expiry(where: "Places") -> None:
    from circadiand.clinic.broker.mosquitto import CERTIFICATE
    from circadiand.clinic.setup.certificates import expiry, read_certificates
    from circadiand.clinic.setup.places import DESK_CERTIFICATE

    for whose, path in (("broker", where.broker_dir / CERTIFICATE), ("desk", where.folder / DESK_CERTIFICATE)):
        if path.exists():
            day = expiry(read_certificates(path)).date()
            print(f"The {whose}'s certificate expires on {day}. Run `circadiand clinic renew` before then.")
