"""Handles what is special about HOBOware's CSV export, for `tables`. No I/O.

Every stamp is at the GMT offset that heads its column. The samples of a Pendant G accelerometer become activity and
position as in Ortiz-Tudela et al. 2010, with X along the arm.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from circadiand.formats.common.text import folded
from circadiand.formats.common.values import Measured
from circadiand.formats.tables.layout import AXES, Layout
from circadiand.records import DEGREE_COUNTS
from circadiand.times import MINUTE

_ACCELERATION = re.compile("acc?el|beschl")
_TILT = re.compile("tilt|inclin|neig")


def axis_columns(headings: Sequence[str]) -> dict[str, int]:
    """Find the x, y and z columns of acceleration, or else of tilt. The result is empty unless all three are there."""
    names = [folded(heading[:100]).partition("(")[0] for heading in headings]
    for quantity in (_ACCELERATION, _TILT):
        fitting = [(at, name) for at, name in enumerate(names) if quantity.search(name)]
        columns = {axis: at for at, name in reversed(fitting) for axis in AXES if re.search(rf"\b{axis}\b", name)}
        if len(set(columns.values())) == len(AXES):
            return columns
    return {}


def wrote(headings: Sequence[str], layout: Layout) -> bool:
    """Return whether HOBOware wrote this table."""
    return "x" in layout.columns or any("s/n" in heading.lower() or ", gmt" in heading.lower() for heading in headings)


def adjusted(layout: Layout, headings: Sequence[str]) -> Layout:
    layout = replace(layout, has_event_rows=True)
    if "x" not in layout.columns:
        return layout
    if not _ACCELERATION.search(folded(headings[layout.columns["x"]])):
        layout = replace(layout, conversions=layout.conversions | dict.fromkeys(AXES, _share_of_gravity))
    return replace(layout, counts=DEGREE_COUNTS)


def _share_of_gravity(tilt: float) -> float:
    """Convert a tilt, which is an axis's angle from the vertical in degrees, to the acceleration along it in g."""
    return math.cos(math.radians(tilt))


def with_angles(rows: Iterable[Measured], seconds: int) -> Iterator[Measured]:
    """Replace each row's x, y and z with position (X's angle from the horizontal) and activity (degrees turned).

    Only directions are used, so g and m/s² read alike. The first sample after a gap has no activity.
    """
    last_time, last = 0, None
    for line, time, values in rows:
        vector = [math.nan if (part := values.pop(axis, None)) is None else part for axis in AXES]
        if 0 < (length := math.hypot(*vector)) < math.inf:
            direction = [part / length for part in vector]
            values["position"] = round(math.degrees(math.asin(min(abs(direction[0]), 1))), 2)
            if last and 0 < time - last_time < 1.5 * seconds:
                turn = math.degrees(2 * math.asin(min(math.dist(direction, last) / 2, 1)))
                values |= {"activity": round(turn, 2), "angle_change": round(turn * MINUTE / seconds, 2)}
            last_time, last = time, direction
        yield line, time, values
