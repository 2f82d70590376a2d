"""Helpers for the device decoders: reading values from bytes, and turning a device's date into seconds."""

import struct
from datetime import UTC, datetime
from typing import Any

from circadiand.errors import DecodeError

YEAR_2000 = 946_684_800  # in Unix time; the devices' clocks count from here


class Cursor:
    """Reads little-endian values in turn, and raises DecodeError where the bytes run out."""

    def __init__(self, data: bytes, what: str, at: int = 0) -> None:
        self._data, self._what, self._at = data, what, at

    @property
    def left(self) -> int:
        return len(self._data) - self._at

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise DecodeError(f"{self._what} is cut short")
        self._at += count
        return self._data[self._at - count : self._at]

    def rest(self) -> bytes:
        return self.take(self.left)

    def number(self, size: int, *, signed: bool = False) -> int:
        return int.from_bytes(self.take(size), "little", signed=signed)

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack("<" + layout, self.take(struct.calcsize("<" + layout)))

    def repeated(self, layout: str) -> list[tuple[Any, ...]]:
        """Unpack `layout` again and again until the bytes end."""
        size = struct.calcsize("<" + layout)
        return list(struct.iter_unpack("<" + layout, self.take(self.left + -self.left % size)))


def clock_face(year: int, month: int, day: int, hour: int, minute: int, second: int) -> float:
    """Convert a date and time with no zone to seconds since 1970."""
    try:
        return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    except (ValueError, OverflowError):
        raise DecodeError(f"{year}-{month}-{day} {hour}:{minute}:{second} is no time") from None
