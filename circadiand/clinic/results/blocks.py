"""Says which results the clinic keeps, and packs them into blocks that each cover a fixed span of time.

A block of epochs holds the fields that the report draws, as columns of 32-bit floats. Any other holds whole points as
JSON. Both are compressed.
"""

import json
import zlib
from collections.abc import Iterable, Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from circadiand.engine.columns import DRAWN, EpochColumns
from circadiand.errors import MessageError
from circadiand.records import Point, Scalar
from circadiand.store.faults import DamageError
from circadiand.store.stretch import LAST_INSTANT, Stretch
from circadiand.times import DAY

# A day of reports from ten devices takes 600 kB. The limit bounds the disk and the time that one gateway can cost.
_LARGEST_BLOCK_BYTES = 2**21
_LARGEST_FLOAT = float(np.finfo(np.float32).max)


class Shelf(NamedTuple):
    """How one measurement is kept."""

    span: int  # the seconds that a block covers
    blocks: int | None  # how many of a patient's newest blocks are kept, or None if the configuration says

    def start_of(self, time: int) -> int:
        return time - time % self.span


SHELVES = {
    "epoch": Shelf(DAY, None),
    "hour": Shelf(DAY, None),
    "day": Shelf(32 * DAY, 115),  # ten years
    "device": Shelf(DAY, 7),
    "course": Shelf(LAST_INSTANT + 1, 1),
    "basis": Shelf(LAST_INSTANT + 1, 1),
}


def number(value: Scalar | None) -> float:
    """The value as a float, or NaN if it is unknown, is text or is too large to keep."""
    return nan if value is None or isinstance(value, str) or abs(value) > _LARGEST_FLOAT else float(value)


def pack_points(points: Iterable[Point]) -> bytes:
    return zlib.compress(_as_json(points))


def unpack_points(measurement: str, data: bytes) -> list[Point]:
    rows = json.loads(_inflate(data))
    return [Point(measurement, time, fields, tuple(map(tuple, tags)) if tags else ()) for time, fields, tags in rows]


def unpack_epochs(start: int, data: bytes) -> EpochColumns:
    """The block names its columns, so a field that was not kept when it was written reads as unknown."""
    header, _, body = _inflate(data).partition(b"\n")
    names = header.decode().split()
    steps, *columns = np.frombuffer(body, "<f4").reshape(1 + len(names), -1)
    held = dict(zip(names, columns, strict=True))
    fields = {name: held[name].astype(np.float64) if name in held else np.full(len(steps), nan) for name in DRAWN}
    return EpochColumns(start + np.cumsum(steps.astype(np.int64)), fields)


def updated(start: int, data: bytes | None, stretch: Stretch) -> tuple[int, bytes] | None:
    """A block's last time and its data once the stretch is laid over it, or None if it is then empty.

    The stretch must have no points outside the block.
    """
    if stretch.measurement == "epoch":
        return _updated_epochs(start, data, stretch)
    if not (points := stretch.laid_over(unpack_points(stretch.measurement, data) if data else ())):
        return None
    if len(text := _as_json(points)) > _LARGEST_BLOCK_BYTES:
        raise MessageError(f"it would make a block of {stretch.measurement} points over {_LARGEST_BLOCK_BYTES} bytes")
    return points[-1].time, zlib.compress(text)


def _updated_epochs(start: int, data: bytes | None, stretch: Stretch) -> tuple[int, bytes] | None:
    table = _table_of(stretch.points)
    if data:
        older = unpack_epochs(start, data)
        rows = np.column_stack([older.time, *older.fields.values()])
        if stretch.replaces:
            rows = rows[(older.time < stretch.first) | (older.time > stretch.last)]
        table = np.concatenate([table, rows])
    # Of two rows with one time, `unique` gives the first, which is the new one.
    times, newest = np.unique(table[:, 0], return_index=True)
    if not len(times):
        return None
    # The steps between times are alike, so they compress to nothing, and they are small enough to be exact as floats.
    columns = np.vstack([np.diff(times, prepend=start), table[newest, 1:].T]).astype("<f4")
    return int(times[-1]), zlib.compress(" ".join(DRAWN).encode() + b"\n" + columns.tobytes())


def _table_of(epochs: Sequence[Point]) -> np.ndarray:
    rows = [(epoch.time, *[number(epoch.fields.get(name)) for name in DRAWN]) for epoch in epochs]
    return np.array(rows, np.float64).reshape(-1, 1 + len(DRAWN))


def _as_json(points: Iterable[Point]) -> bytes:
    return json.dumps([point[1:] for point in points], separators=(",", ":"), allow_nan=False).encode()


def _inflate(data: bytes) -> bytes:
    try:
        return zlib.decompress(data)
    except zlib.error as error:
        raise DamageError(f"a block of results is damaged: {error}") from None
