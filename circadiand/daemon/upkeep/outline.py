"""Reads only the keys of a configuration that the upkeep commands need.

The full settings would also read the servers' passwords, to which the person who runs the command may have no access.
"""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from circadiand.config.devices import Devices
from circadiand.config.load import load
from circadiand.config.settings import Patient
from circadiand.config.values import LocalPath

Role = Literal["gateway", "clinic"]


class _Place(BaseModel):
    state_dir: LocalPath
    notify: object = None  # only a clinic has it


class Outline(_Place):
    devices: Devices
    influxdb: object = None
    mqtt: object = None


class PatientOutline(Outline):
    patient: Patient


def load_outline(config: Path) -> Outline:
    return load(config, Outline)


def state_of(config: Path) -> tuple[Path, Role]:
    place = load(config, _Place)
    return place.state_dir, "gateway" if place.notify is None else "clinic"
