"""`circadiand init`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from circadiand.errors import ConfigError


def init(
    config: Annotated[Path, typer.Option("--config", "--output", metavar="FILE", help="The file to write.")] = Path(
        "gateway.yaml"
    ),
    enrolment: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="The file that `clinic enrol` wrote.")
    ] = None,
    patient: Annotated[str | None, typer.Option(metavar="ID", help="A pseudonym, such as p017.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="TZ", help="The patient's, such as Europe/Paris.")] = None,
    state_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="By default /var/lib/circadiand for a file under /etc, else state beside it."),
    ] = None,
    folder: Annotated[list[Path] | None, typer.Option(metavar="DIR", help="A folder of recordings to watch.")] = None,
    polar: Annotated[list[str] | None, typer.Option(metavar="ADDRESS", help="A Polar wearable.")] = None,
    movesense: Annotated[list[str] | None, typer.Option(metavar="ADDRESS", help="A Movesense sensor.")] = None,
    axivity: Annotated[bool, typer.Option("--axivity", help="An Axivity logger, on the installer's mount.")] = False,
    ibutton: Annotated[bool, typer.Option("--ibutton", help="An iButton thermometer.")] = False,
    mqtt_host: Annotated[str | None, typer.Option(metavar="HOST", help="The clinic's broker.")] = None,
    mqtt_port: Annotated[int | None, typer.Option(metavar="PORT", help="By default 8883, or 1883 if local.")] = None,
    mqtt_user: Annotated[str | None, typer.Option(metavar="NAME", help="By default the patient's id.")] = None,
    mqtt_password_file: Annotated[Path | None, typer.Option(metavar="FILE", help="Read at each start.")] = None,
    mqtt_ca_file: Annotated[Path | None, typer.Option(metavar="FILE", help="Who signed its certificate.")] = None,
    influxdb_url: Annotated[str | None, typer.Option(metavar="URL", help="Where results are written.")] = None,
    influxdb_database: Annotated[str | None, typer.Option(metavar="NAME", help="By default circadiand.")] = None,
    influxdb_user: Annotated[str | None, typer.Option(metavar="NAME", help="On version 1.")] = None,
    influxdb_password_file: Annotated[Path | None, typer.Option(metavar="FILE", help="On version 1.")] = None,
    influxdb_token_file: Annotated[Path | None, typer.Option(metavar="FILE", help="On versions 2 and 3.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a gateway's configuration. It asks questions unless given a patient, a time zone and a device.

    With --from it asks only for the devices, and with no terminal and no device it watches a folder.
    """
    from circadiand.daemon.setup import interview
    from circadiand.daemon.setup.first_config import default_state_dir, write_config
    from circadiand.store.files import refuse_existing

    refuse_existing(config, force=force)
    devices = [
        *(interview.device("folder", path=path) for path in folder or ()),
        *(interview.device("polar", address=address) for address in polar or ()),
        *(interview.device("movesense", address=address) for address in movesense or ()),
        *(interview.device(driver) for driver, wanted in (("axivity", axivity), ("ibutton", ibutton)) if wanted),
    ]
    mqtt = _given(
        host=mqtt_host, port=mqtt_port, username=mqtt_user, password=_in(mqtt_password_file), ca_file=mqtt_ca_file
    )
    influxdb = _given(
        url=influxdb_url,
        database=influxdb_database,
        username=influxdb_user,
        password=_in(influxdb_password_file),
        token=_in(influxdb_token_file),
    )
    state_dir = state_dir or default_state_dir(config)
    if enrolment:
        if patient or timezone or mqtt:
            raise ConfigError("--from names the patient, the time zone and the broker; leave out their own options")
        _from_enrolment(enrolment, config, {"state_dir": state_dir, "devices": devices, "influxdb": influxdb}, force)
        return
    asking = not (patient and timezone and devices)
    patient, timezone = patient or interview.patient_id(), timezone or interview.timezone()
    devices = devices or interview.devices()
    if mqtt_password_file:
        mqtt.setdefault("username", patient)
    if asking:
        mqtt = mqtt if mqtt_host else interview.mqtt(patient) | mqtt
        influxdb = influxdb if influxdb_url else interview.influxdb() | influxdb
    for keys, required, flag in ((mqtt, "host", "--mqtt-host"), (influxdb, "url", "--influxdb-url")):
        if keys and required not in keys:
            raise ConfigError(f"give {flag} too, or none of that server's options")
    document = {
        "patient": {"id": patient, "timezone": timezone},
        "state_dir": state_dir,
        "devices": devices,
        "mqtt": mqtt,
        "influxdb": influxdb,
    }
    write_config(config, document, force=force)
    print(f"Wrote {config}. Check the devices and servers with `circadiand doctor --config {config}`.")
    if not mqtt:
        print("It names no MQTT broker, so alerts will reach nobody.")


def _from_enrolment(file: Path, config: Path, document: dict[str, object], force: bool) -> None:
    from circadiand.clinic.setup.enrolment import read_enrolment
    from circadiand.daemon.setup import handover, interview
    from circadiand.daemon.setup.first_config import default_folder

    enrolment = read_enrolment(file)
    watching = not document["devices"] and not sys.stdin.isatty()
    if not document["devices"]:
        document["devices"] = (
            [interview.device("folder", path=default_folder(config))] if watching else interview.devices()
        )
    for path in handover.write_enrolled(config, enrolment, document, force=force):
        print(f"Removed {path}, which was the last patient's.")
    print(f"Wrote {config} for {enrolment.patient}. Delete {file}, which holds the password.")
    if watching:
        handover.make_default_folder(config)
        print(f"No device was named, so recordings are taken from {default_folder(config)}.")
    print("Start the daemon, or restart it. With a new patient, it sends a test alert to the care team.")


def _given(**keys: object) -> dict[str, object]:
    return {key: value for key, value in keys.items() if value is not None}


def _in(file: Path | None) -> dict[str, Path] | None:
    return {"file": file} if file else None
