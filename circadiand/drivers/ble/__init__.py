"""Drivers for Bluetooth Low Energy devices: `polar`, `movesense` and `sig`.

- `link` is a connection to one device, and the drivers' only way to the radio.
- `live` stores a stream of samples as it arrives.
- `radio` shares the adapter and scans, `pairing` bonds with a device, and `bluez` talks to Linux's Bluetooth service.
- `deadline` puts a time limit on each of their calls.
"""
