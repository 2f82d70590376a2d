"""Whether each configured device can be reached. None is connected to, so a running daemon is not disturbed."""

import asyncio
import os
from collections.abc import Awaitable

from circadiand.config import devices
from circadiand.daemon.doctor.result import Verdict
from circadiand.daemon.setup.discovery import Nearby
from circadiand.drivers.ble.polar.models import needs_enrolment
from circadiand.drivers.usb.axivity.drive import FILE_NAME, Drive
from circadiand.drivers.usb.axivity.port import docked_port
from circadiand.drivers.usb.ibutton.owserver import Owserver
from circadiand.errors import DeviceError

_NOT_DOCKED: Verdict = "note", "not docked, which is right while it is worn; dock it to check it"


async def device(settings: devices.DeviceSettings, nearby: Awaitable[dict[str, Nearby]]) -> Verdict:
    match settings:
        case devices.FolderDevice():
            if await asyncio.to_thread(os.access, f"{settings.path}/.", os.R_OK | os.X_OK):
                return "ok", f"{settings.path} can be read"
            return "FAIL", f"{settings.path} is missing or closed to this user; create it, or mend its permissions"
        case devices.BleDevice():
            return await _bluetooth(settings, nearby)
        case devices.AxivityDevice():
            return await _axivity(settings)
        case devices.IButtonDevice():
            buttons = await Owserver(settings.host, settings.port).buttons(settings.id)
            return ("ok", f"{', '.join(buttons)} is in the reader") if buttons else _NOT_DOCKED
    return "note", "its driver comes from another package, and is not checked"


async def _bluetooth(settings: devices.BleDevice, nearby: Awaitable[dict[str, Nearby]]) -> Verdict:
    try:
        found = (await nearby).get(settings.address)
    except DeviceError:
        return "FAIL", "cannot be looked for; mend Bluetooth first"
    if found is None:
        return "FAIL", f"{settings.address} was not heard; charge it, bring it near, and compare `circadiand scan`"
    if needs_enrolment(found.name) and not found.paired:
        return "FAIL", f"{found.name} is not paired; run `circadiand pair {settings.address}`"
    return "ok", f"{found.name or settings.address} is in range"


async def _axivity(settings: devices.AxivityDevice) -> Verdict:
    if (port := await asyncio.to_thread(docked_port, settings.port)) is None:
        return _NOT_DOCKED
    if not os.access(port, os.R_OK | os.W_OK):
        return "FAIL", f"this user may not open {port}; add it to the group dialout"
    await Drive(settings.path).opening(seconds=0)
    return "ok", f"docked on {port}, and {FILE_NAME} can be read"
