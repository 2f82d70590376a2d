"""A CWA file to readings, in the same small memory whatever its size."""

from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter
from typing import BinaryIO

from circadiand.drivers.files import cwa
from circadiand.drivers.files.clock import zone_offsets
from circadiand.drivers.files.options import ReadOptions, how_to_set
from circadiand.drivers.files.reader import LONGEST_GAP_DAYS, Recording
from circadiand.drivers.reduce import EPOCH_SECONDS, Reducer, Samples
from circadiand.errors import DecodeError, RecordingError
from circadiand.records import Reading
from circadiand.times import DAY, zone_named

CHUNK_BYTES = 2**19
_EPOCH_LENGTHS = (15, 30, 60, 120, 300)


def runs_in(file: BinaryIO, stream: cwa.BlockStream) -> Iterator[cwa.Run]:
    """From where the file stands, which is the start of a block."""
    while chunk := file.read(CHUNK_BYTES):
        yield from stream.feed(chunk)
    yield from stream.finish()


def read_cwa(file: BinaryIO, name: str, options: ReadOptions) -> Recording:
    """The logger's clock ignores daylight saving, so one offset holds: by default the zone's at the start."""
    seconds, offset = options.epoch_seconds or EPOCH_SECONDS, options.utc_offset
    if seconds not in _EPOCH_LENGTHS:
        remedy = how_to_set("epoch_seconds", "one of " + ", ".join(map(str, _EPOCH_LENGTHS)))
        raise RecordingError(name, None, f"raw acceleration cannot be cut into epochs of {seconds} s; {remedy}")
    reducer, stream, readings = Reducer("acceleration", options.axis, seconds), cwa.BlockStream(), []
    try:
        cwa.read_header(file.read(cwa.HEADER_BYTES))
        for run in runs_in(file, stream):
            readings += reducer.push(Samples("acceleration", run.times, run.xyz, run.hz))
    except DecodeError as error:
        raise RecordingError(name, None, str(error)) from None
    readings = sorted(readings + reducer.flush(), key=attrgetter("time"))
    if not readings:
        raise RecordingError(name, None, f"holds no whole epoch of {seconds} s ({stream.bad_blocks} damaged blocks)")
    kept = _longest_stretch(readings)
    notes = [f"{name}: {stream.bad_blocks} damaged blocks are skipped"] * bool(stream.bad_blocks)
    if strays := len(readings) - len(kept):
        notes.append(f"{name}: {strays} epochs stamped over a year from the rest are left out")
    if offset is None:
        offset = zone_offsets(kept[0].time, zone_named(options.timezone))[0]
    return Recording([reading._replace(time=reading.time - offset, site=options.site) for reading in kept], notes=notes)


def _longest_stretch(readings: list[Reading]) -> list[Reading]:
    gaps = [at for at, (a, b) in enumerate(pairwise(readings), 1) if b.time - a.time > LONGEST_GAP_DAYS * DAY]
    return max((readings[first:end] for first, end in pairwise([0, *gaps, len(readings)])), key=len)
