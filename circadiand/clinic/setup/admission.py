"""Gives a gateway its account at the broker, whether or not the broker is running.

A stopped broker has its file of accounts changed. A running one would overwrite that change, and is asked instead.
"""

import asyncio
import os
from pathlib import Path

from circadiand.clinic.broker import accounts, credentials, mosquitto
from circadiand.clinic.broker.control import turn
from circadiand.clinic.setup.places import write_file
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import ConfigError, DeliveryError


def has_account(settings: ClinicSettings, patient: str) -> bool:
    if file := _file_of_stopped_broker(settings):
        return patient in _users(file)
    return asyncio.run(credentials.has_account(settings, patient))


def grant(settings: ClinicSettings, patient: str, password: str, *, replace: bool) -> bool:
    """Returns False, and changes nothing, if the patient has an account that is not to be replaced."""
    return asyncio.run(_grant(settings, patient, password, replace))


async def _grant(settings: ClinicSettings, patient: str, password: str, replace: bool) -> bool:
    if file := _file_of_stopped_broker(settings):
        async with turn(settings.state_dir):
            if patient in _users(file) and not replace:
                return False
            write_file(file, accounts.with_account(file.read_bytes(), patient, password), replace=True)
        if _file_of_stopped_broker(settings):
            return True
        replace = True  # it has started meanwhile, and may have read either file
    return await credentials.grant(settings, patient, password, replace=replace)


def _file_of_stopped_broker(settings: ClinicSettings) -> Path | None:
    broker = settings.broker
    if not (broker and broker.folder) or mosquitto.is_running(broker):
        return None
    file = broker.folder / accounts.FILE_NAME
    if not (os.access(file, os.R_OK) and os.access(file.parent, os.W_OK)):
        raise DeliveryError(f"the broker is not running on port {broker.port}; start Mosquitto, and try again")
    return file


def _users(file: Path) -> set[str]:
    try:
        return accounts.users_in(file.read_bytes())
    except ValueError as error:
        raise ConfigError(f"{file} cannot be used: {error}; restore a backup") from None
