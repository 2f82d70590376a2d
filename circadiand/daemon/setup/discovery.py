"""Finds the devices that are near or docked, with the configuration keys for each, for `scan` and `doctor`."""

import asyncio
from typing import NamedTuple

from circadiand.drivers.ble import radio
from circadiand.drivers.ble.bluez import DEVICE, open_bluez
from circadiand.drivers.ble.polar.models import needs_enrolment
from circadiand.drivers.ble.sig.decode import SERVICES
from circadiand.drivers.usb.axivity.port import docked_ports
from circadiand.drivers.usb.ibutton.owserver import Owserver
from circadiand.errors import DeviceError

_POLAR_LOGGERS = ("360", "loop", "sense")


class Nearby(NamedTuple):
    name: str
    services: list[str]
    paired: bool


class Found(NamedTuple):
    description: str
    keys: dict[str, str | int]
    advice: str = ""


async def nearby(seconds: float) -> dict[str, Nearby]:
    """The Bluetooth devices in range, by address. Those already connected do not advertise, and are added."""
    async with open_bluez() as bluez:
        adapter = await bluez.adapter()
        seen = await radio.listen(bluez, adapter, seconds) if seconds else {}
        known = [device for device in (await bluez.objects(DEVICE)).values() if device.get("Connected")]
    near = known + [device.details["props"] for device in seen.values()]
    return {
        device["Address"]: Nearby(
            _printable(device.get("Name", "")), device.get("UUIDs", []), device.get("Paired", False)
        )
        for device in near
    }


async def discover(seconds: float, owserver_port: int) -> tuple[list[Found], list[str]]:
    """What was found, and a line for each place where nothing was."""
    searches = {
        "Bluetooth": (_bluetooth(seconds), f"no supported device was heard in {seconds:g} s; wake it and hold it near"),
        "Axivity": (_axivity(), "no logger is plugged in"),
        "iButton": (_ibuttons(owserver_port), "no DS1921 is in the reader"),
    }
    results = await asyncio.gather(*(search for search, _ in searches.values()), return_exceptions=True)
    found, notes = [], []
    for (place, (_, nothing)), result in zip(searches.items(), results, strict=True):
        if isinstance(result, DeviceError) or not result:
            notes.append(f"{place}: {result or nothing}")
        elif isinstance(result, BaseException):
            raise result
        else:
            found += result
    return found, notes


async def _bluetooth(seconds: float) -> list[Found]:
    found = []
    for address, device in sorted((await nearby(seconds)).items()):
        words, services = device.name.lower().split(), [SERVICES[uuid] for uuid in device.services if uuid in SERVICES]
        if words[:1] == ["polar"] and any(model in words for model in _POLAR_LOGGERS):
            advice = f"first run: circadiand pair {address}" * (needs_enrolment(device.name) and not device.paired)
            found.append(Found(device.name, {"driver": "polar", "address": address}, advice))
        elif words[:1] == ["movesense"]:
            found.append(Found(device.name, {"driver": "movesense", "address": address}))
        elif services:
            keys: dict[str, str | int] = {"driver": "sig", "address": address, "site": "room"}
            advice = "if it is worn, set site to wrist or chest"
            found.append(Found(f"{device.name or 'Unnamed'} ({', '.join(services)})", keys, advice))
    return found


async def _axivity() -> list[Found]:
    return [
        Found(
            f"Axivity on {port}", {"driver": "axivity", "path": "/media/axivity"}, "path is where its drive is mounted"
        )
        for port in await asyncio.to_thread(docked_ports)
    ]


async def _ibuttons(port: int) -> list[Found]:
    buttons = await Owserver("127.0.0.1", port).buttons()
    return [Found("iButton DS1921", {"driver": "ibutton", "id": button, "port": port}) for button in buttons]


def _printable(name: str) -> str:
    """Anyone nearby can advertise any name, line breaks and terminal codes included."""
    return "".join(character if character.isprintable() else "?" for character in name)[:64]
