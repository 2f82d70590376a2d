"""Decodes the standard Bluetooth SIG characteristics for temperature, light, heart rate and battery. No I/O.

A value is None where the device says that it does not know.
"""

from typing import NamedTuple

from circadiand.drivers.decoding import Cursor


def uuid(short: int) -> str:
    return f"0000{short:04x}-0000-1000-8000-00805f9b34fb"


SERVICES = {uuid(0x1809): "thermometer", uuid(0x181A): "environment", uuid(0x180D): "heart rate"}
THERMOMETER, TEMPERATURE, ILLUMINANCE, HEART_RATE, BATTERY = map(uuid, (0x2A1C, 0x2A6E, 0x2AFB, 0x2A37, 0x2A19))
_NOT_NUMBERS = range(0x7FFFFE, 0x800003)  # the mantissas that stand for infinities and "not a number"


class Thermometer(NamedTuple):
    celsius: float | None
    time: tuple[int, ...] | None  # year to second, in an unknown zone
    site: int | None


class HeartRate(NamedTuple):
    bpm: int
    contact: bool | None  # None if the device cannot tell
    energy: int | None
    rr_ms: list[float]


def thermometer(data: bytes) -> Thermometer:
    cursor = Cursor(data, "a thermometer reading")
    flags, mantissa, power = cursor.number(1), cursor.number(3, signed=True), cursor.number(1, signed=True)
    degrees = None if mantissa % 2**24 in _NOT_NUMBERS and not power else mantissa * 10.0**power
    if degrees is not None and flags & 1:
        degrees = (degrees - 32) / 1.8
    return Thermometer(degrees, cursor.unpack("H5B") if flags & 2 else None, cursor.number(1) if flags & 4 else None)


def temperature(data: bytes) -> float | None:
    hundredths = Cursor(data, "a temperature").number(2, signed=True)
    return None if hundredths == -0x8000 else hundredths / 100


def illuminance(data: bytes) -> float | None:
    hundredths = Cursor(data, "an illuminance").number(3)
    return None if hundredths == 0xFFFFFF else hundredths / 100


def heart_rate(data: bytes) -> HeartRate:
    cursor = Cursor(data, "a heart rate")
    flags = cursor.number(1)
    bpm, energy = cursor.number(1 + (flags & 1)), cursor.number(2) if flags & 8 else None
    rr_ms = [ticks * 1000 / 1024 for (ticks,) in cursor.repeated("H")] if flags & 16 else []
    return HeartRate(bpm, bool(flags & 2) if flags & 4 else None, energy, rr_ms)


def battery_percent(data: bytes) -> int | None:
    percent = Cursor(data, "a battery level").number(1)
    return percent if percent <= 100 else None
