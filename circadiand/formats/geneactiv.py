"""Decodes GENEActiv's BIN format a piece at a time, for `geneactiv_reader`. No I/O.

The file is text: a header, then pages of named fields that each end in a line of 300 samples in hexadecimal. Times are
on the logger's clock, in seconds since 1970.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from circadiand.errors import DecodeError
from circadiand.times import instant_of, parse_offset

_PAGE_MARK = b"Recorded Data"
_SAMPLES = 300
_SAMPLE_BYTES = 6  # 12 bits each of x, y and z, 10 of light, the button and a spare
_LONGEST_PART_BYTES = 2**16  # a page takes under 4 kB, and the header little more
_RATE_TOLERANCE = 0.2  # a step to the next page that differs from the nominal one by more than this share is a gap
_FIELD = re.compile(rb"^([A-Za-z ]{1,40}):([^\n]{0,60})", re.MULTILINE)
_TIME = re.compile(rb"\s*(2\d{3})-(\d\d?)-(\d\d?) (\d\d?):(\d\d?):(\d\d?)[:.](\d{1,3})\s*")


class Header(NamedTuple):
    gains: tuple[float, ...]
    offsets: tuple[float, ...]
    lux_per_step: float | None
    utc_offset: int | None  # of the computer that set the clock
    set_at: float | None


class Page(NamedTuple):
    time: float
    hz: float
    celsius: float
    data: bytes


class Pages(NamedTuple):
    """The calibrated samples of consecutive pages that share one sample rate."""

    times: NDArray[np.float64]  # by page and sample
    xyz: NDArray[np.float32]  # g, by page, sample and axis
    hz: float
    celsius: NDArray[np.float64]  # by page
    lux: NDArray[np.float64] | None  # by page and sample


@dataclass(slots=True)
class PageStream:
    """Decodes a file, which may be fed in pieces of any size.

    The last page is held back until the next arrives, because the time between them gives its true sample rate.
    """

    header: Header | None = None
    bad_pages: int = 0
    _bytes: bytes = b""
    _waiting: list[Page] = field(default_factory=list)

    def feed(self, data: bytes) -> Iterator[Pages]:
        *parts, self._bytes = (self._bytes + data).split(_PAGE_MARK)
        if self.header is None and parts:
            self.header = _header(parts.pop(0))
        if len(self._bytes) > _LONGEST_PART_BYTES:
            if self.header is None:
                raise DecodeError("the GENEActiv header is followed by no page of data; extract the file again")
            self._bytes = self._bytes[-len(_PAGE_MARK) :]  # what is left of it counts as a damaged page
        return self._decode(parts, last=False)

    def finish(self) -> Iterator[Pages]:
        if self.header is None:
            raise DecodeError("the GENEActiv file ends before its first page of data; extract the file again")
        parts, self._bytes = [self._bytes], b""
        return self._decode(parts, last=True)

    def _decode(self, parts: list[bytes], *, last: bool) -> Iterator[Pages]:
        sound = [page for part in parts if (page := _page(part))]
        self.bad_pages += len(parts) - len(sound)
        pages = self._waiting + sound
        ends = [page.time for page in pages[1:]] + [math.inf] * last
        self._waiting = pages[len(ends) :]
        header, runs = self.header, groupby(zip(pages, ends, strict=False), lambda pair: pair[0].hz)
        return iter([_samples(list(run), hz, header) for hz, run in runs] if header else [])


def _samples(run: list[tuple[Page, float]], hz: float, header: Header) -> Pages:
    starts, ends = np.array([(page.time, end) for page, end in run]).T
    measured = (ends - starts) / _SAMPLES
    steps = np.where(np.abs(measured * hz - 1) < _RATE_TOLERANCE, measured, 1 / hz)
    data = np.frombuffer(b"".join(page.data for page, _ in run), np.uint8).astype(np.uint16)
    a, b, c, d, e, f = np.moveaxis(data.reshape(len(run), _SAMPLES, _SAMPLE_BYTES), -1, 0)
    raw = np.stack([a << 8 | b, b << 12 | c << 4, d << 8 | e], axis=-1).view(np.int16) >> 4
    return Pages(
        starts[:, None] + steps[:, None] * np.arange(_SAMPLES),
        (raw * np.float32(100) - np.array(header.offsets, np.float32)) / np.array(header.gains, np.float32),
        hz,
        np.array([page.celsius for page, _ in run]),
        None if header.lux_per_step is None else ((e & 15) << 6 | f >> 2) * header.lux_per_step,
    )


def _header(data: bytes) -> Header:
    fields = _fields(data[:_LONGEST_PART_BYTES])
    gains, offsets = (tuple(_number(fields, f"{axis} {name}") for axis in "xyz") for name in ("gain", "offset"))
    if not all(1 <= gain < 1e9 for gain in gains) or not all(abs(offset) < 1e9 for offset in offsets):
        raise DecodeError("the GENEActiv header has no usable calibration; extract the file again")
    lux, volts = _number(fields, "lux"), _number(fields, "volts")
    # Later models have another light sensor, whose scale is not known here.
    has_light = 0 < lux < 1e9 and 1 <= volts < 1e9 and not _number(fields, "device model") > 1.1
    zone = parse_offset(fields.get("time zone", b"").decode("latin-1"))
    return Header(gains, offsets, lux / volts if has_light else None, zone, _time(fields.get("config time", b"")))


def _page(part: bytes) -> Page | None:
    head, _, samples = part.rstrip(b"\r\n\0\x1a ").replace(b"\r", b"\n").rpartition(b"\n")
    fields = _fields(head)
    time, hz = _time(fields.get("page time", b"")), _number(fields, "measurement frequency")
    try:
        data = bytes.fromhex(samples.decode("latin-1"))
    except ValueError:
        return None
    if time is None or not 10 <= hz <= 1000 or len(data) != _SAMPLES * _SAMPLE_BYTES:
        return None
    return Page(time, hz, _number(fields, "temperature"), data)


def _fields(data: bytes) -> dict[str, bytes]:
    return {name.decode().lower(): value for name, value in _FIELD.findall(data.replace(b"\r", b"\n"))}


def _number(fields: dict[str, bytes], name: str) -> float:
    """Return a field's number, or NaN if it has none. The software writes the decimal mark of its computer."""
    try:
        return float(fields.get(name, b"").replace(b",", b".").replace(b"Hz", b"").strip(b"\0 "))
    except ValueError:
        return math.nan


def _time(text: bytes) -> float | None:
    if not (match := _TIME.fullmatch(text)):
        return None
    year, month, day, hour, minute, second, milliseconds = map(int, match.groups())
    try:
        return instant_of(datetime(year, month, day, hour, minute, second, tzinfo=UTC)) + milliseconds / 1000
    except ValueError:
        return None
