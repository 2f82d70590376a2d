"""Finds the table in a text export, and knows each format by its column names."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from circadiand.drivers.files.options import DateOrder
from circadiand.errors import RecordingError
from circadiand.records import ACTIWATCH_COUNTS, CHANNELS, PIM_COUNTS, UNSTATED_COUNTS
from circadiand.times import parse_offset

_DELIMITERS = ",;\t|"
_LONGEST_PREAMBLE_LINES = 20_000  # Actiware lists its statistics and markers before the epochs
_UNITS = re.compile(r"\(.*?\)|\[.*?\]")

# Names as `_plain` writes them, best first. Actiware's are in English, French, German and Dutch.
_COLUMN_NAMES = {
    "date": ("date", "datum"),
    "time": ("time", "datetime", "timestamp", "heure", "zeit", "tijd"),
    "activity": ("activity", "activite", "aktivitat", "activiteit", "pim"),
    "temperature": ("temperature",),
    "position": ("position",),
    "light": ("light", "whitelight", "lumiereblanche", "weisseslicht", "witlicht"),
    "rr": ("rr",),
    "off_body": ("offwriststatus", "statusnichtamhandgelenk", "statusnietompols"),
}
_SLEEP_WAKE_NAMES = {"sleepwake", "sommeileveil", "schlafwach", "slapenwaken"}
_ZONE_OFFSET_LABELS = {"timezoneoffset", "decalagedufuseauhoraire", "zeitzonenverschiebung", "tijdzoneoffset"}


@dataclass(frozen=True, slots=True)
class Layout:
    delimiter: str
    header_line: int
    names: tuple[str, ...]
    columns: dict[str, int]  # "time", perhaps "date", and the channels present
    counts: str = UNSTATED_COUNTS
    from_logger: bool = False  # every row is complete, and the clock ignores daylight saving
    usual_date_order: DateOrder | None = None
    stated_offset: int | None = None

    @property
    def channels(self) -> list[str]:
        return [channel for channel in CHANNELS if channel in self.columns]

    def split(self, line: str) -> list[str]:
        return _split(line, self.delimiter)

    def is_header(self, cells: Sequence[str]) -> bool:
        return _names(cells) == self.names


def find_layout(lines: Sequence[str], file: str) -> Layout:
    for index, line in enumerate(lines[:_LONGEST_PREAMBLE_LINES]):
        plain = _plain(line)
        if not any(name in plain for name in _COLUMN_NAMES["time"] + _COLUMN_NAMES["date"]):
            continue
        for delimiter in _DELIMITERS:
            names = _names(_split(line, delimiter))
            if columns := _columns(names):
                _refuse_doubles(names, columns, file, index + 1)
                return _with_format(Layout(delimiter, index + 1, names, columns), lines[:index])
    raise RecordingError(
        file,
        1,
        "found no header row with a time column and an activity column; "
        "expected a plain CSV (time,activity), an Actiware export or an ActTrust log",
    )


def _columns(names: tuple[str, ...]) -> dict[str, int] | None:
    columns = {}
    for role, known in _COLUMN_NAMES.items():
        if found := next((name for name in known if name in names), None):
            columns[role] = names.index(found)
    if "time" not in columns and "date" in columns:
        columns["time"] = columns.pop("date")
    return columns if "time" in columns and any(channel in columns for channel in CHANNELS) else None


def _refuse_doubles(names: tuple[str, ...], columns: dict[str, int], file: str, line: int) -> None:
    for index in columns.values():
        if names.count(names[index]) > 1:
            raise RecordingError(file, line, f"two columns are named {names[index]!r}; rename or remove one")


def _with_format(layout: Layout, preamble: Sequence[str]) -> Layout:
    if layout.columns.get("activity") is not None and layout.names[layout.columns["activity"]] == "pim":
        return replace(layout, counts=PIM_COUNTS, from_logger=True, usual_date_order="dmy")
    if _SLEEP_WAKE_NAMES.isdisjoint(layout.names) and not any("actiware" in line.lower() for line in preamble[:5]):
        return layout
    return replace(
        layout,
        counts=ACTIWATCH_COUNTS,
        from_logger=True,
        usual_date_order=None if "time" in layout.names else "dmy",  # English exports come in both orders
        stated_offset=_stated_offset(layout, preamble),
    )


def _stated_offset(layout: Layout, preamble: Sequence[str]) -> int | None:
    for cells in map(layout.split, preamble):
        if len(cells) > 1 and _plain(cells[0]) in _ZONE_OFFSET_LABELS:
            return parse_offset(cells[1])
    return None


def _split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def _names(cells: Sequence[str]) -> tuple[str, ...]:
    names = [_plain(_UNITS.sub("", cell)) for cell in cells]
    while names and not names[-1]:
        names.pop()
    return tuple(names)


def _plain(text: str) -> str:
    """Lower-case letters and digits only, without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))
