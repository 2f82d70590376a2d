"""Replaces the broker's and the desk's certificates, for `circadiand clinic renew`. No home has to change."""

from pathlib import Path

from circadiand.clinic.broker import mosquitto
from circadiand.clinic.setup import certificates, places
from circadiand.clinic.setup.certificates import Identity
from circadiand.clinic.setup.founding import own_certificates, server_files
from circadiand.clinic.setup.places import Places, hand_over, write_file
from circadiand.config.clinic import Broker, ClinicSettings
from circadiand.errors import ConfigError


def places_of(config: Path, settings: ClinicSettings) -> tuple[Places, Broker]:
    broker = settings.broker
    if not (broker and broker.folder and broker.config_file):
        raise ConfigError(f"{config} has no broker.folder and broker.config_file, so its broker is kept by hand")
    return Places.around(config, settings.state_dir, broker.folder, broker.config_file), broker


def renew(config: Path, settings: ClinicSettings, given: Identity | None) -> Places:
    """It also writes Mosquitto's configuration anew, so that a change to `broker` takes effect."""
    where, broker = places_of(config, settings)
    desk = bool(settings.web and settings.web.cert_file == config.absolute().parent / places.DESK_CERTIFICATE)
    ca = certificates.read_certificates(settings.mqtt.ca_file) if settings.mqtt.ca_file else None
    if given:
        files = server_files(where, given, given if desk else None)
    elif (where.folder / places.CA_KEY).exists():
        authority = certificates.read_identity(where.folder / places.CA, where.folder / places.CA_KEY)
        files = own_certificates(where, authority, broker.hosts, desk=desk)
    else:
        raise ConfigError("this clinic has no CA of its own; give the hospital's certificate as --cert-file")
    served = Identity(files[where.broker_dir / mosquitto.CERTIFICATE], files[where.broker_dir / mosquitto.KEY])
    certificates.require_trusted(served, ca, [*broker.hosts, settings.mqtt.host])
    files[where.broker_config] = mosquitto.configuration(broker, where.broker_dir).encode()
    where.make_broker_folders()
    hand_over(where.broker_dir)
    for path, data in files.items():
        write_file(path, data, replace=True, public=path.suffix != ".key")
    return where
