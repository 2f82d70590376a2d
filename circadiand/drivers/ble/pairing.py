"""Bonds with one device for `circadiand pair`, on a gateway that has no screen or keyboard.

BlueZ asks an "agent" to confirm a pairing. One is registered for the while, and accepts only that device.
"""

from contextlib import suppress

from dbus_fast import Message, MessageType

from circadiand.drivers.ble.bluez import open_bluez
from circadiand.drivers.ble.link import connect
from circadiand.errors import DeviceError

_AGENT_PATH = "/org/circadiand/agent"
_MANAGER_PATH, _MANAGER = "/org/bluez", "org.bluez.AgentManager1"
_YES_OR_NO = ("RequestAuthorization", "RequestConfirmation", "AuthorizeService")


async def pair(address: str) -> bool:
    """Bond with the device and return True. If it has a bond already, leave that as it is and return False."""

    def answer(request: Message) -> Message | None:
        if request.message_type != MessageType.METHOD_CALL or request.path != _AGENT_PATH:
            return None
        ours = request.member in _YES_OR_NO and request.body[0].endswith("/dev_" + address.replace(":", "_"))
        if ours or request.member in ("Release", "Cancel"):
            return Message.new_method_return(request)
        return Message.new_error(request, "org.bluez.Error.Rejected", "not the device being paired")

    async with open_bluez() as bluez:
        if (known := await bluez.device(address)) and known.properties.get("Paired"):
            return False
        await bluez.adapter(switch_on=True)
        bluez.bus.add_message_handler(answer)
        await bluez.call(_MANAGER_PATH, f"{_MANAGER}.RegisterAgent", "os", _AGENT_PATH, "NoInputNoOutput")
        try:
            # bleak pairs over a D-Bus connection of its own, for which BlueZ asks the default agent.
            await bluez.call(_MANAGER_PATH, f"{_MANAGER}.RequestDefaultAgent", "o", _AGENT_PATH)
            async with connect(address, pair=True):
                return True
        finally:
            with suppress(DeviceError):
                await bluez.call(_MANAGER_PATH, f"{_MANAGER}.UnregisterAgent", "o", _AGENT_PATH)
