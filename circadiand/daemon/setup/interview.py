"""The questions that `circadiand init` asks. Each is repeated until its answer can be used."""

import sys
from collections.abc import Callable
from getpass import getpass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from circadiand.config.devices import bluetooth_address
from circadiand.config.settings import Server
from circadiand.config.values import Host, Identifier, Url, Zone
from circadiand.daemon.setup.first_config import AXIVITY_MOUNT
from circadiand.errors import ConfigError

Keys = dict[str, object]
_DRIVERS = ("polar", "axivity", "ibutton", "movesense", "folder")


def patient_id() -> str:
    return _ask("Patient id (a pseudonym, such as p017)", "--patient", _as(Identifier))


def timezone() -> str:
    return _ask("The patient's time zone (such as Europe/Paris)", "--timezone", _as(Zone))


def devices() -> list[Keys]:
    flags = "a device, such as --folder PATH or --polar ADDRESS"
    return [_device(driver) for driver in _ask(f"Devices, any of {', '.join(_DRIVERS)}", flags, _drivers).split()]


def device(driver: str, **keys: object) -> Keys:
    return {"driver": driver, **({"path": AXIVITY_MOUNT} if driver == "axivity" else {}), **keys}


def mqtt(patient: str) -> Keys:
    if not (host := _ask("The clinic's MQTT host (Enter for none)", None, _as(Host))):
        return {}
    password = _secret(f"MQTT password of the user {patient} (Enter for none)")
    ca = _ask("The file of the CA that signed its certificate (Enter for a public CA, or no TLS)", None, _ca_file)
    return {"host": host, "username": password and patient, "password": password, "ca_file": Path(ca) if ca else None}


def influxdb() -> Keys:
    if not (url := _ask("InfluxDB URL (Enter for none)", None, _as(Url))):
        return {}
    if username := _ask("InfluxDB user (Enter if it takes a token, or no login)", None, str):
        return {"url": url, "username": username, "password": _secret("InfluxDB password")}
    return {"url": url, "token": _secret("InfluxDB token (Enter for none)")}


def _device(driver: str) -> Keys:
    if driver == "folder":
        return device(driver, path=Path(_ask("The folder to watch", "--folder", str)))
    if driver in ("polar", "movesense"):
        return device(driver, address=_ask(f"Bluetooth address of the {driver}", f"--{driver}", bluetooth_address))
    return device(driver)


def _drivers(answer: str) -> str:
    names = answer.lower().replace(",", " ").split()
    if not names or not set(names) <= set(_DRIVERS):
        raise ValueError(f"choose from {', '.join(_DRIVERS)}")
    return " ".join(names)


def _ca_file(answer: str) -> str:
    Server(ca_file=Path(answer))
    return answer


def _as(kind: Any) -> Callable[[str], str]:
    return TypeAdapter[str](kind).validate_python


def _ask(question: str, flag: str | None, check: Callable[[str], str]) -> str:
    """Ask until `check` accepts the answer. A question with a `flag`, the option that replaces it, must be answered."""
    while True:
        line = _line(question)
        if not line and flag:
            raise ConfigError(f"give {flag}, or answer the question")
        if not (answer := line.strip()):
            if flag:
                continue
            return ""
        try:
            return check(answer)
        except ValidationError as error:
            print(error.errors()[0]["msg"].removeprefix("Value error, "), file=sys.stderr)
        except ValueError as error:
            print(error, file=sys.stderr)


def _secret(question: str) -> str | None:
    return (getpass(f"{question}: ") if sys.stdin.isatty() else _line(question)).strip() or None


def _line(question: str) -> str:
    """Empty at the end of the input."""
    print(f"{question}: ", end="", file=sys.stderr, flush=True)
    return str(sys.stdin.readline())
