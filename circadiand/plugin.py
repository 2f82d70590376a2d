"""What another package needs to add a driver. These names are public; see docs/writing-a-driver.md."""

from circadiand.config.devices import DeviceSettings
from circadiand.drivers.base import DeviceStatus, Driver, Inbox
from circadiand.errors import DeviceError
from circadiand.records import Reading

__all__ = ["DeviceError", "DeviceSettings", "DeviceStatus", "Driver", "Inbox", "Reading"]
