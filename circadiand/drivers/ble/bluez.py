"""Asks BlueZ, Linux's Bluetooth service, what bleak does not show: whether it runs, its adapters and its devices."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

from dbus_fast import BusType, Message, MessageType, Variant, unpack_variants
from dbus_fast.aio import MessageBus

from circadiand.drivers.ble.deadline import CALL_SECONDS, within
from circadiand.errors import DeviceError

ADAPTER, DEVICE = "org.bluez.Adapter1", "org.bluez.Device1"
Properties = dict[str, Any]

_NAME, _BUS = "org.bluez", "org.freedesktop.DBus"
_PROMPT_SECONDS = 3.0  # for calls that do not wait on the radio
_ABSENT = "Bluetooth is not available: {}; install Debian's bluez and run `systemctl enable --now bluetooth`"
_DENIED = "this user may not use Bluetooth; add it to the group bluetooth"


class KnownDevice(NamedTuple):
    path: str  # on D-Bus
    properties: Properties


class BlueZ:
    def __init__(self, bus: MessageBus) -> None:
        self.bus = bus
        # This gets a reason once the link or BlueZ is gone. bleak itself stays "connected" after BlueZ has stopped.
        self.lost: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    def lose(self, reason: str) -> None:
        if not self.lost.done():
            self.lost.set_result(reason)

    async def call(
        self, path: str, method: str, signature: str = "", *body: object, to: str = _NAME, seconds: float = CALL_SECONDS
    ) -> list[Any]:
        interface, _, member = method.rpartition(".")
        message = Message(to, path, interface, member, signature=signature, body=list(body))
        reply = await within(seconds, f"asking BlueZ for {member}", self.bus.call(message))
        if reply.message_type != MessageType.ERROR:
            return list(reply.body)
        name = str(reply.error_name)
        if name.endswith(("ServiceUnknown", "NameHasNoOwner")) or "systemd1" in name or ".Spawn." in name:
            raise DeviceError(_ABSENT.format("BlueZ is not running"))
        raise DeviceError(_DENIED if name.endswith("AccessDenied") else f"BlueZ refused {member}: {name} {reply.body}")

    async def objects(self, interface: str) -> dict[str, Properties]:
        (tree,) = await self.call("/", f"{_BUS}.ObjectManager.GetManagedObjects", seconds=_PROMPT_SECONDS)
        return {path: unpack_variants(found[interface]) for path, found in sorted(tree.items()) if interface in found}

    async def adapter(self, *, switch_on: bool = False) -> str:
        """Return the D-Bus path of an adapter that is switched on, or raise DeviceError with the remedy."""
        adapters = await self.objects(ADAPTER)
        usable = {path: found for path, found in adapters.items() if "central" in found.get("Roles", ())}
        if not usable:
            raise DeviceError("there is no Bluetooth Low Energy adapter; plug one in, and see `rfkill list`")
        path = max(usable, key=lambda path: usable[path]["Powered"])
        if not usable[path]["Powered"] and not (switch_on and await self.power(path, on=True)):
            raise DeviceError("Bluetooth is switched off; run `rfkill unblock bluetooth` and `bluetoothctl power on`")
        return path

    async def power(self, adapter: str, *, on: bool) -> bool:
        """Switch an adapter on or off, and return whether BlueZ agreed."""
        with suppress(DeviceError):
            await self.call(adapter, f"{_BUS}.Properties.Set", "ssv", ADAPTER, "Powered", Variant("b", on))
            return True
        return False

    async def device(self, address: str) -> KnownDevice | None:
        """Return the device with this address, or None if BlueZ does not know it."""
        devices = await self.objects(DEVICE)
        known = [KnownDevice(path, found) for path, found in devices.items() if found.get("Address") == address]
        return max(known, key=lambda device: bool(device.properties.get("Connected")), default=None)

    async def watch(self) -> None:
        """Arrange for `lost` to be set when BlueZ stops."""

        def on_message(message: Message) -> None:
            if message.member == "NameOwnerChanged" and message.sender == _BUS and message.body[1]:
                self.lose("BlueZ has stopped")

        self.bus.add_message_handler(on_message)
        rule = f"type='signal',sender='{_BUS}',member='NameOwnerChanged',arg0='{_NAME}'"
        await self.call("/org/freedesktop/DBus", f"{_BUS}.AddMatch", "s", rule, to=_BUS, seconds=_PROMPT_SECONDS)


@asynccontextmanager
async def open_bluez() -> AsyncIterator[BlueZ]:
    bus = MessageBus(bus_type=BusType.SYSTEM)
    try:
        try:
            await within(_PROMPT_SECONDS, "reaching the system's D-Bus", bus.connect())
        except DeviceError as error:
            raise DeviceError(_ABSENT.format(error)) from None
        bluez = BlueZ(bus)
        await bluez.watch()
        yield bluez
    finally:
        connected = bus.connected
        bus.disconnect()
        if connected:
            with suppress(DeviceError):
                await within(_PROMPT_SECONDS, "leaving D-Bus", bus.wait_for_disconnect())
