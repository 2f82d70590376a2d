"""Encodes and decodes Movesense's GATT sensor data protocol (GSP). No I/O.

A request is an opcode, a reference number and a payload. Each packet in answer carries the same reference, and is a
REPLY with an HTTP-like status, or DATA of a stream or log, which MORE_DATA continues.

Only the UUIDs come from the vendor. The rest follows two public clients, movesense-commander and movesense-py.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from circadiand.drivers.decoding import Cursor
from circadiand.errors import DecodeError

WRITE, NOTIFY = (f"3480000{digit}-7185-4d5d-b431-630e7050e8f0" for digit in "12")
REPLY, DATA, MORE_DATA = 1, 2, 3
STOP_LOGGING, LOG, REBOOT = 2, 3, 5  # two values for Op.LOGGER_STATE, and one for Op.SYSTEM_MODE
NOT_FOUND, CONFLICT, EXHAUSTED = 404, 409, 429  # EXHAUSTED: the device has used up its slots for requests
GRAVITY = 9.80665
ZERO_CELSIUS = 273.15


class Op(IntEnum):
    HELLO = 0
    SUBSCRIBE = 1
    FETCH_LOG = 3
    GET = 4
    ERASE_LOGS = 5
    LOGGER_PATHS = 6
    SYSTEM_MODE = 7
    SET_UTC = 8
    LOGGER_STATE = 9


class Message(NamedTuple):
    kind: int
    reference: int
    body: bytes


class Time(NamedTuple):
    utc_microseconds: int
    relative_ms: int
    tick_rate: int
    accuracy: int


def paths(*names: str) -> bytes:
    return b"".join(name.encode() + b"\0" for name in names)


def message(packet: bytes) -> Message:
    cursor = Cursor(packet, "a Movesense packet")
    return Message(cursor.number(1), cursor.number(1), cursor.rest())


def status_and_data(body: bytes) -> tuple[int, bytes]:
    cursor = Cursor(body, "a Movesense reply")
    return cursor.number(2), cursor.rest()


def log_piece(body: bytes) -> tuple[int, bytes]:
    """Return the offset and the bytes of a piece of a log. A piece with no bytes marks the end."""
    cursor = Cursor(body, "a piece of a log")
    return cursor.number(4), cursor.rest()


def log_sizes(data: bytes) -> dict[int, int]:
    """Return the size of each log, by id. The device cuts the list off at one packet, so there may be more logs."""
    cursor = Cursor(data, "the list of logs")
    count = min(cursor.number(1), cursor.left // 16)
    return {number: size for number, _, size in (cursor.unpack("IIQ") for _ in range(count))}


def time(data: bytes) -> Time:
    return Time(*Cursor(data, "the time").unpack("Q3I"))


def acceleration(data: bytes, sensors: int = 1) -> tuple[int, NDArray[np.float64]]:
    """Return the stamp in ms, and rows of x, y and z in m/s².

    A packet of /Meas/IMU9 holds three `sensors`, of which the accelerometer is the first.
    """
    cursor = Cursor(data, "an acceleration packet")
    stamp, rows = cursor.number(4), cursor.repeated("3f")
    if len(rows) % sensors:
        raise DecodeError("an acceleration packet is cut short")
    return stamp, np.array(rows[: len(rows) // sensors]).reshape(-1, 3)


def kelvin(data: bytes) -> tuple[int, float]:
    stamp, value = Cursor(data, "a temperature packet").unpack("If")
    return stamp, value


def heart_rate(data: bytes) -> tuple[float, list[int]]:
    """Return the average heart rate, and the RR intervals in ms."""
    cursor = Cursor(data, "a heart rate packet")
    return cursor.unpack("f")[0], [interval for (interval,) in cursor.repeated("H")]


def acceleration_info(data: bytes) -> tuple[list[int], list[int]]:
    """Return the sample rates and the ranges that the accelerometer offers."""
    cursor = Cursor(data, "the accelerometer's description")
    return list(cursor.unpack(f"{cursor.number(1)}H")), list(cursor.take(cursor.number(1)))


def temperature_info(data: bytes) -> tuple[int, int, float]:
    """Return the thermometer's lowest and highest kelvin, and its accuracy."""
    low, high, accuracy = Cursor(data, "the thermometer's description").unpack("iif")
    return low, high, accuracy
