"""A simulated device with the SIG thermometer, environment, heart rate and battery services."""

from tests.drivers.emulators.bluez import Peripheral

THERMOMETER, AIR, LIGHT, PULSE, BATTERY, THERMOMETER_SERVICE = (
    f"0000{short}-0000-1000-8000-00805f9b34fb" for short in ("2a1c", "2a6e", "2afb", "2a37", "2a19", "1809")
)


class Patch(Peripheral):
    name, advertised = "Patch", (THERMOMETER_SERVICE,)
    characteristics = ((THERMOMETER, "indicate"), (AIR, "read"), (LIGHT, "read"), (PULSE, "notify"), (BATTERY, "read"))

    def read(self, uuid):
        return {AIR: (2150).to_bytes(2, "little"), LIGHT: (12_345).to_bytes(3, "little"), BATTERY: b"\x32"}[uuid]
