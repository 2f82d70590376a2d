"""Recognises an iButton's temperature log (a "mission") as OneWireViewer saves it, for `tables.header`. No I/O.

Stamps are the time of the computer that set the button. The viewer writes dates and numbers in that
computer's style and quotes nothing, so a row is split at its unit and not at every comma.
"""

import re
from collections.abc import Sequence
from contextlib import suppress

from circadiand.formats.options import DateOrder
from circadiand.formats.tables.columns import celsius
from circadiand.formats.tables.layout import Layout, bare, names_of, sample_rows
from circadiand.formats.tables.numbers import parse_number
from circadiand.formats.tables.stamps import midnight, order_nearest, parse_stamp

_HEADERS = {("datetime", "unit", "value"), ("date", "time", "unit", "value")}
_UNIT = re.compile(r"[,;\t|] {0,9}[°º]?(C|F|%RH) {0,9}(?:[,;\t|]|$)", re.IGNORECASE)
_MISSION_START = re.compile(r"mission start.{1,30}?\b([a-z]{3} \d\d?) [\d:]{8} .{0,12}?(\d{4})\W*$", re.IGNORECASE)


def layout_of(headings: Sequence[str], delimiter: str, lines: Sequence[str], index: int) -> Layout | None:
    if len(headings) > 20 or names_of(headings) not in _HEADERS:
        return None
    return Layout(
        delimiter,
        index + 1,
        ("time", "temperature"),
        {"time": 0, "temperature": 1},
        usual_date_order=_date_order(lines, index),
        from_logger=True,
        decimal="point",
        splitter=_split,
    )


def _split(line: str) -> list[str]:
    """Split a row into its stamp and its value in °C."""
    line = line.replace('"', "")
    if not (match := _UNIT.search(line)):
        return [bare(line)]
    stamp = re.sub(r"[,;\t|]", " ", line[: match.start()])
    value, unit = re.sub(r"[,;\t|]", ".", bare(line[match.end() :])), match[1].upper()
    if unit == "F":
        with suppress(ValueError):
            return [stamp, "" if (number := parse_number(value, "point")) is None else str(celsius(number))]
    return [stamp, value if unit == "C" else f"{value} {unit}"]


def _date_order(lines: Sequence[str], index: int) -> DateOrder | None:
    """Work out the date order from the mission's start, whose month the lines above the table spell out."""
    rows = sample_rows(lines, index + 1, _split)
    for line in lines[:index]:
        if rows and (match := _MISSION_START.search(line[:200])):
            with suppress(ValueError):
                return order_nearest(parse_stamp(rows[0][0]).date, midnight(f"{match[1]} {match[2]}", "mdy"))
    return None
