"""A CWA file to readings, in the same small memory whatever its size."""

from collections.abc import Iterator
from typing import BinaryIO

from circadiand.drivers.files import cwa, raw
from circadiand.drivers.files.clock import steady_offset
from circadiand.drivers.files.options import ReadOptions
from circadiand.drivers.files.recording import Recording
from circadiand.drivers.reduce import Reducer, Samples
from circadiand.errors import DecodeError, RecordingError


def runs_in(file: BinaryIO, stream: cwa.BlockStream) -> Iterator[cwa.Run]:
    """From where the file stands, which is the start of a block."""
    while chunk := file.read(raw.CHUNK_BYTES):
        yield from stream.feed(chunk)
    yield from stream.finish()


def read_cwa(file: BinaryIO, name: str, options: ReadOptions) -> Recording:
    """The logger's clock ignores daylight saving, so one offset holds: by default the zone's at the start."""
    seconds = raw.epoch_length(name, options)
    reducer, stream, readings = Reducer("acceleration", options.axis, seconds), cwa.BlockStream(), []
    try:
        cwa.read_header(file.read(cwa.HEADER_BYTES))
        for run in runs_in(file, stream):
            readings += reducer.push(Samples("acceleration", run.times, run.xyz, run.hz))
    except DecodeError as error:
        raise RecordingError(name, None, str(error)) from None
    out = raw.gathered(name, readings + reducer.flush(), seconds, stream.bad_blocks, "blocks")
    return raw.place(out, steady_offset(out.readings[0].time, options), options)
