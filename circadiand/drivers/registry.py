"""Makes the driver for a device's settings. Each is imported late, so a gateway loads only those that it uses."""

from typing import Any, cast

from circadiand.config import devices
from circadiand.drivers.base import Driver


def driver_for(device: devices.DeviceSettings, timezone: str) -> Driver:
    match device:
        case devices.DeviceSettings() if hasattr(device, "create_driver"):
            return cast(Driver, cast(Any, device).create_driver(timezone))
        case devices.FolderDevice():
            from circadiand.drivers.folder import FolderDriver

            return FolderDriver.configured(device, timezone)
        case devices.PolarDevice():
            from circadiand.drivers.ble.polar.driver import PolarDriver

            return PolarDriver(device)
        case devices.MovesenseDevice():
            from circadiand.drivers.ble.movesense.driver import MovesenseDriver

            return MovesenseDriver(device)
        case devices.SigDevice():
            from circadiand.drivers.ble.sig.driver import SigDriver

            return SigDriver(device)
        case devices.AxivityDevice():
            from circadiand.drivers.usb.axivity.driver import AxivityDriver

            return AxivityDriver(device)
        case devices.IButtonDevice():
            from circadiand.drivers.usb.ibutton.driver import IButtonDriver

            return IButtonDriver(device)
    raise TypeError(f"no driver for {device.driver}")
