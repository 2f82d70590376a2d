"""A DS1921H's mission as owserver gives it, and its samples in true time. No I/O.

The chip's own dates are not used: OWFS counts months from 0 where the chip counts from 1.
"""

import math
import re
from typing import NamedTuple

from circadiand.errors import DecodeError
from circadiand.records import Reading
from circadiand.times import MINUTE

CAPACITY = 2048
MODEL = "DS1921H"
_LOWEST_CELSIUS, _STEP_CELSIUS = 14.5, 0.125
_ZONE_STEP_SECONDS = 15 * MINUTE


class Mission(NamedTuple):
    running: bool
    minutes: int
    samples: int  # taken in all, whether or not there was room for them
    rolls_over: bool
    elements: int  # in the log

    @property
    def seconds(self) -> int:
        return self.minutes * MINUTE


def number(text: bytes) -> int:
    if not re.fullmatch(rb"\s*-?\d{1,12}\s*", text):
        raise DecodeError(f"owserver gave {text[:20]!r} for a number")
    return int(text)


def celsius(byte: int) -> float | None:
    """None when out of range, which is what the lowest and highest values mean."""
    return _LOWEST_CELSIUS + byte * _STEP_CELSIUS if 0 < byte < 255 else None


def temperatures(text: bytes, elements: int) -> list[float | None]:
    """Past `elements`, the list holds what earlier missions left."""
    cells = text.split(b",", CAPACITY)[: max(elements, 0)]
    if len(cells) != elements:
        raise DecodeError(f"owserver gave {len(cells)} of {elements} temperatures")
    try:
        return [celsius(round((float(cell) - _LOWEST_CELSIUS) / _STEP_CELSIUS)) for cell in cells]
    except (ValueError, OverflowError):
        raise DecodeError("owserver gave a temperature that is no number") from None


def clock_offset(shown: float, now: float) -> float:
    """Wrong dates and owserver's time zone add whole quarter hours; a mission's drift is far less."""
    return math.remainder(shown - now, _ZONE_STEP_SECONDS)


def start_of(mission: Mission, recorded_start: float | None, now: float) -> float | None:
    """The recorded start if the count bears it out; else what the count says, if the mission still runs."""
    if recorded_start is not None:
        missing = (now - recorded_start) / mission.seconds - mission.samples
        slack = 2 + mission.samples / 1000
        if -slack <= missing and (missing <= slack or not mission.running):
            return recorded_start
    return now - (mission.samples - 0.5) * mission.seconds if mission.running else None


def readings(mission: Mission, values: list[float | None], start: float, drift: float) -> list[Reading]:
    first = mission.samples - mission.elements if mission.rolls_over else 0
    return [
        # Whole minutes, so that a mission that is read twice lands on itself.
        Reading(
            round((start + at * mission.seconds / (1 + drift)) / MINUTE) * MINUTE, mission.seconds, temperature=value
        )
        for at, value in enumerate(values, first)
        if value is not None
    ]
