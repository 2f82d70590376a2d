"""Grants, suspends and removes a gateway's access to the running broker, which needs no restart.

Each function raises DeliveryError if the broker cannot be reached or refuses. Several processes may call them at once,
and all but `grant` may be repeated to no further effect. A patient who has no account is no error.
"""

import asyncio
import re
import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from circadiand.clinic.broker import accounts
from circadiand.clinic.broker.control import Control, control
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import DeliveryError
from circadiand.records import IDENTIFIER_PATTERN

_LEAST_FREE_BYTES = 32 * 2**20  # the accounts of 20,000 patients
_SAVE_PAUSES_SECONDS = (0, 0.02, 1)  # a file's time moves in steps of some milliseconds or, on old disks, a second


def is_managed(settings: ClinicSettings) -> bool:
    """False for a broker whose password and ACL files are kept by hand."""
    return bool(settings.broker and settings.broker.admin_password)


async def has_account(settings: ClinicSettings, patient: str) -> bool:
    async with control(settings) as broker:
        return await broker.ask("getClient", username=patient) is not None


async def is_admitted(settings: ClinicSettings, patient: str) -> bool:
    async with control(settings) as broker:
        found = await broker.ask("getClient", username=patient)
        return found is not None and not found["client"].get("disabled")


async def grant(settings: ClinicSettings, patient: str, password: str, *, replace: bool) -> bool:
    """Let a gateway use this patient's topics. Returns False, and changes nothing, if one may already.

    With `replace`, that earlier gateway is thrown off instead, and its password stops working.
    """
    async with _changing(settings, patient) as broker:
        if not replace and await broker.ask("getClient", username=patient) is not None:
            return False
        await _forget(broker, patient)
        await broker.ask("createRole", **accounts.role_of(patient))
        await broker.ask("createClient", username=patient, password=password, roles=[{"rolename": patient}])
    return True


async def suspend(settings: ClinicSettings, patient: str) -> None:
    """Drop the gateway's connection, and refuse new ones."""
    async with _changing(settings, patient) as broker:
        await broker.ask("disableClient", username=patient)


async def reinstate(settings: ClinicSettings, patient: str) -> None:
    """Accept a suspended gateway again, with the password that it had."""
    async with _changing(settings, patient) as broker:
        await broker.ask("enableClient", username=patient)


async def remove(settings: ClinicSettings, patient: str) -> None:
    """Leave nothing of the patient in the broker's memory or files."""
    async with _changing(settings, patient) as broker:
        await _forget(broker, patient)


async def _forget(broker: Control, patient: str) -> None:
    await broker.ask("deleteClient", username=patient)  # first, so that the gateway can retain nothing more
    await broker.ask("deleteRole", rolename=patient)
    await broker.clear_retained(patient)


@asynccontextmanager
async def _changing(settings: ClinicSettings, patient: str) -> AsyncIterator[Control]:
    """Guards Mosquitto's file of accounts, if that is on this machine.

    Version 2.0.11 writes over the file in place, so a full disk would cut it short and lock every home out.
    """
    if not re.fullmatch(IDENTIFIER_PATTERN, patient):  # the clinic's own account must be out of reach
        raise DeliveryError(f"{patient!r} is no patient's id")
    file = settings.broker.folder / accounts.FILE_NAME if settings.broker and settings.broker.folder else None
    if file and _saved_at(file) and shutil.disk_usage(file).free < _LEAST_FREE_BYTES:
        raise DeliveryError(f"the disk of {file} is nearly full, so the accounts are not changed; free some room")
    async with control(settings) as broker:
        yield broker
        if file and not await _can_save(broker, file):
            raise DeliveryError(
                f"Mosquitto cannot save its accounts, so its next restart would undo the change to {patient}; "
                f"give {file} and its folder to Mosquitto's user"
            )


async def _can_save(broker: Control, file: Path) -> bool:
    """Mosquitto reports success even when it cannot save. So it is made to save once more, which must show."""
    if not (before := _saved_at(file)):
        return True
    for seconds in _SAVE_PAUSES_SECONDS:
        await asyncio.sleep(seconds)
        await broker.ask("setDefaultACLAccess", acls=[{"acltype": "publishClientSend", "allow": False}])
        if _saved_at(file) != before:
            return True
    return False


def _saved_at(file: Path) -> int | None:
    try:
        return file.stat().st_mtime_ns
    except OSError:
        return None
