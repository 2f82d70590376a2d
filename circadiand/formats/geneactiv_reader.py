"""Reduces a GENEActiv BIN file to readings, for `disk`, in the same small memory whatever its size.

The logger's clock was copied from a computer and ignores daylight saving from then on.
"""

from collections.abc import Iterator
from typing import BinaryIO

from circadiand.errors import DecodeError, RecordingError
from circadiand.formats.common import raw
from circadiand.formats.common.limits import LONGEST_GAP_DAYS
from circadiand.formats.common.recording import Recording
from circadiand.formats.common.reduce import Reducer, Samples
from circadiand.formats.common.utc_offsets import steady_offset, zone_uses
from circadiand.formats.geneactiv import Header, Pages, PageStream
from circadiand.formats.options import ReadOptions, how_to_set
from circadiand.records import Reading
from circadiand.times import DAY, HOUR, zone_named


def read_geneactiv(file: BinaryIO, name: str, options: ReadOptions) -> Recording:
    seconds, stream = raw.epoch_length(name, options), PageStream()
    motion = Reducer("acceleration", options.axis, seconds)
    warmth, light = Reducer("temperature", seconds=seconds), Reducer("light", seconds=seconds)
    moved: list[Reading] = []
    warmed: list[Reading] = []
    lit: list[Reading] = []
    try:
        for pages in _pages_in(file, stream):
            times = pages.times.ravel()
            moved += motion.push(Samples("acceleration", times, pages.xyz, pages.hz))
            # A page has one temperature and, at a low rate, outlasts an epoch. Repeat it so each epoch has one.
            marks = pages.times[:, ::30]
            warmed += warmth.push(Samples("temperature", marks.ravel(), pages.celsius.repeat(marks.shape[1])))
            if pages.lux is not None:
                lit += light.push(Samples("light", times, pages.lux))
    except DecodeError as error:
        raise RecordingError(name, None, str(error)) from None
    celsius = {reading.time: reading.temperature for reading in warmed + warmth.flush()}
    lux = {reading.time: reading.light for reading in lit + light.flush()}
    # The sensor is inside the case. It is near enough the skin for TAP (the index of temperature, activity and
    # position), but may read below 26 °C on a sleeping wrist.
    readings = [
        r._replace(temperature=celsius.get(r.time), case_temperature=celsius.get(r.time), light=lux.get(r.time))
        for r in moved + motion.flush()
    ]
    out = raw.gathered(name, readings, seconds, stream.bad_pages, "pages")
    return raw.place(out, _offset(stream.header, out, options), options)


def _pages_in(file: BinaryIO, stream: PageStream) -> Iterator[Pages]:
    while chunk := file.read(raw.CHUNK_BYTES):
        yield from stream.feed(chunk)
    yield from stream.finish()


def _offset(header: Header | None, out: Recording, options: ReadOptions) -> int:
    """Return the offset of the logger's clock from UTC.

    The header's offset may or may not include daylight saving. So if it is one that the patient's zone uses, the zone's
    offset on the day the clock was set is taken instead.
    """
    set_at = first = out.readings[0].time
    if header and header.set_at is not None and 0 <= first - header.set_at <= LONGEST_GAP_DAYS * DAY:
        set_at = int(header.set_at)
    stated, zone = header.utc_offset if header else None, zone_named(options.timezone)
    if stated is None or options.utc_offset is not None:
        return steady_offset(set_at, options)
    if zone_uses(stated, set_at, zone) or zone_uses(stated, set_at + 183 * DAY, zone):
        return steady_offset(set_at, options)
    out.note(
        f"the stamps were read as UTC{stated / HOUR:+g}, as the header gives, which is not {zone.key} time; "
        f"if that is wrong, {how_to_set('utc_offset', 'the offset of its clock')}"
    )
    return stated
