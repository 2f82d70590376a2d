"""Reads the MotionWatch's MTN format, an XML log of changes to properties and channels, for `text_file`. No I/O.

The start is local time, and epochs follow it evenly through any clock change.
"""

import re
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple
from xml.etree import ElementTree

from circadiand.formats.common import epochs
from circadiand.formats.common.limits import check_count, check_span
from circadiand.formats.common.recording import Recording
from circadiand.formats.common.utc_offsets import start_instant
from circadiand.formats.common.values import Screen
from circadiand.formats.options import ReadOptions
from circadiand.formats.tables.numbers import parse_number
from circadiand.formats.tables.stamps import moment_of, parse_stamp, settle_date_order
from circadiand.records import DEFAULT_SITE, MOTIONWATCH_COUNTS, NO_COUNTS, Reading

_MOST_TAGS = 200_000  # a real file has some hundreds, since a channel's values all share one tag
_CHANNELS = {"motion": "activity", "light": "light"}
_EXPORT = "export the recording from MotionWare as CSV"


class _Series(NamedTuple):
    seconds: int
    values: list[float | None]


def is_xml(text: str) -> bool:
    return text[:1000].lstrip().lower().startswith(("<?xml", "<motionfile", "<!doctype"))


def read_mtn(text: str, out: Recording, options: ReadOptions) -> None:
    root, screen, site = _parsed(text, out), Screen(), options.site or DEFAULT_SITE
    try:
        start = _start(root, options)
        series = {
            channel: _series(element, channel, screen, out)
            for element in root.iterfind(".//change/channel")
            if (channel := _CHANNELS.get(element.findtext("name", "").strip().lower()))
        }
    except ValueError as error:
        raise out.refusal(error) from None
    if "activity" not in series:
        raise out.refusal(f"has no motion channel; {_EXPORT}")
    if sum(element.findtext("name", "").lower() == "motion" for element in root.iterfind(".//change/channel")) > 1:
        raise out.refusal(f"has more than one motion channel; {_EXPORT}")
    motion, light = series["activity"], series.get("light", _Series(0, []))
    beside = light.values[: len(motion.values)] if light.seconds == motion.seconds else []
    beside += [None] * (len(motion.values) - len(beside))
    out.readings = [
        Reading(start + at * motion.seconds, motion.seconds, MOTIONWATCH_COUNTS, site, count, light=lux)
        for at, (count, lux) in enumerate(zip(motion.values, beside, strict=True))
    ]
    if light.seconds != motion.seconds:
        apart = enumerate(light.values)
        out.readings += [
            Reading(start + at * light.seconds, light.seconds, NO_COUNTS, site, light=v) for at, v in apart
        ]
        out.readings.sort(key=attrgetter("time"))
    screen.tell(out, "epoch")
    epochs.drop_dead_light(out)
    epochs.join_epochs(out, options)


def _parsed(text: str, out: Recording) -> ElementTree.Element:
    # Entities can only be declared in a document type, and a few nested ones expand to gigabytes.
    if re.search("<!(?:DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise out.refusal("this XML declares a document type or entities, which no MTN file does; export it as CSV")
    if text.count("<") > _MOST_TAGS:
        raise out.refusal(f"this XML has over {_MOST_TAGS:,} tags, which no MTN file does; export it as CSV")
    try:
        # Drop the declared encoding, since the text is decoded already.
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", text.lstrip(), count=1))
    except ElementTree.ParseError as error:
        raise out.refusal("the XML is damaged or cut short; copy the file again", error.position[0]) from None
    if root.tag != "motionfile":
        raise out.refusal("this XML is not a MotionWatch MTN file; export the recording as CSV")
    return root


def _start(root: ElementTree.Element, options: ReadOptions) -> int:
    properties = root.iterfind(".//change/property")
    starts = [element.findtext("content") for element in properties if element.findtext("name") == "=StartTime"]
    if not starts or not starts[-1]:  # the last change stands
        raise ValueError(f"has no start time; {_EXPORT}")
    stamp = parse_stamp(starts[-1])
    moment = moment_of(stamp, options.date_order or settle_date_order([stamp.date], None))
    return start_instant(moment, options if stamp.offset is None else replace(options, utc_offset=stamp.offset))


def _series(element: ElementTree.Element, channel: str, screen: Screen, out: Recording) -> _Series:
    data, epoch = element.find("data"), element.findtext("epoch", "").strip()
    if data is None or data.get("encoding", "text") != "text" or element.findtext("offset", "0").strip() != "0":
        raise ValueError(f"the {channel} channel is not plain text from the start time on; {_EXPORT}")
    if not re.fullmatch("[0-9]{1,6}", epoch):
        raise ValueError(f"the {channel} channel has no epoch length in whole seconds; {_EXPORT}")
    seconds, text = epochs.checked_length(int(epoch), has_activity=channel == "activity"), (data.text or "").strip()
    check_count(out.file, text.count(","), "epochs")
    check_span(out.file, text.count(",") * seconds, seconds)
    values = []
    for place, cell in enumerate(text.removesuffix(",").split(",") if text else [], 1):
        try:
            values.append(screen.passed(channel, parse_number(cell.strip(), "point"), place))
        except ValueError:
            raise ValueError(f"{channel} at epoch {place} is not a possible value; {_EXPORT}") from None
    return _Series(seconds, values)
