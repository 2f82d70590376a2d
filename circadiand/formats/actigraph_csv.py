"""Reads the banner, the ten lines that ActiLife writes above a CSV export of counts, for `tables.header`. No I/O.

The logger's clock showed local time when it was set and ignores daylight saving. ActiLife may end its
stamps in Z all the same.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import takewhile

from circadiand.errors import RecordingError
from circadiand.formats.options import DateOrder, ReadOptions, how_to_set
from circadiand.formats.tables.layout import DELIMITERS, Layout, bare, sample_rows, split_cells
from circadiand.formats.tables.stamps import Stamp, midnight, midnight_or_none, moment_of, parse_stamp, time_of_day

_TITLE = re.compile(r"file created by acti", re.IGNORECASE)
_FIELDS = {
    "format": r"date format (\S+)",
    "time": r"^start time\W+(\d.*)",
    "date": r"^start date\W+(\w.*)",
    "download": r"^download date\W+(\w.*)",
    "epoch": r"^(?:epoch|cycle) period.*?(\d{1,2}:\d\d:\d\d)",
    "mode": r"\bmode\W+(\d{1,3})",
}
_LONGEST_BANNER_LINES = 40  # room for the ten lines even if blank lines stand between them
# After axis 1, the columns come in this order. Each is present if its bit is set in the banner's "mode" number.
_MODE_COLUMNS = ((4, "axis2"), (8, "axis3"), (1, "steps"), (2, "hr"), (16, "lux"), (32, "inclinometer"))
_MOST_UNNAMED_COLUMNS = 4  # the inclinometer may take four, and the vector magnitude one
_EXPORT_AGAIN = "export it again from ActiLife as a CSV of epochs, or give the AGD file"


@dataclass(frozen=True, slots=True)
class Banner:
    fields: dict[str, str]
    end: int  # the number of its last line
    has_header_row: bool

    def implied_header_row(self, lines: Sequence[str], file: str) -> str:
        """Make up the header row of an export that has none, from the mode and the first row of data."""
        row = next((line[:2000] for line in lines[self.end : self.end + 40] if bare(line)[:1].isdigit()), "0")
        delimiter = max(DELIMITERS, key=row.count)
        cells = split_cells(row.rstrip(DELIMITERS + " "), delimiter)
        stamps = sum(bool(re.search(r"\d[:/-]\w|\d\.\d+\.\d", cell)) for cell in cells[:2])
        mode = int(self.fields.get("mode", 0))
        names = [*["date", "time"][2 - stamps :], "axis1", *(name for bit, name in _MODE_COLUMNS if mode & bit)]
        extra = len(cells) - len(names)
        if re.fullmatch(r"\d+(\s+\d+)+", cells[-1].strip()) or (
            "mode" in self.fields and extra > _MOST_UNNAMED_COLUMNS
        ):
            raise RecordingError(file, self.end + 1, f"a row holds several epochs; {_EXPORT_AGAIN}")
        if extra < 0:  # columns were left out, so only the first is sure
            names = names[: stamps + 1]
        return delimiter.join(names + ["other"] * (len(cells) - len(names)))

    def applied(self, layout: Layout, lines: Sequence[str], file: str, options: ReadOptions) -> Layout:
        """Return the layout with what the banner adds: the epoch length, and the date order or the start."""
        try:
            seconds = time_of_day(self.fields["epoch"])[0] if "epoch" in self.fields else None
            layout = replace(layout, from_logger=True, pads_light=True, epoch_seconds=seconds)
            if layout.timing == "dated":
                return replace(layout, usual_date_order=self._declared_order, false_utc=self._is_local(layout, lines))
            return replace(layout, start=self._start(options.date_order))
        except ValueError as error:
            raise RecordingError(file, 1, str(error)) from None

    @property
    def _declared_order(self) -> DateOrder | None:
        orders: dict[str, DateOrder] = {"d": "dmy", "m": "mdy", "y": "ymd"}
        return orders.get(self.fields.get("format", "")[:1].lower())

    def _is_local(self, layout: Layout, lines: Sequence[str]) -> bool:
        """Return whether the stamps end in Z. ActiLife writes that after local times, so it never means UTC."""
        rows, at = sample_rows(lines, layout.header_line, layout.split), layout.columns.get("time", 0)
        return any(row[at].strip().upper().endswith("Z") for row in rows if at < len(row))

    def _start(self, given: DateOrder | None) -> datetime | None:
        if not {"date", "time"} <= self.fields.keys():
            return None
        stamp = Stamp(parse_stamp(self.fields["date"]).date, *time_of_day(self.fields["time"]))
        return moment_of(stamp, given or self._order(stamp.date))

    def _order(self, start: str) -> DateOrder | None:
        """Return the date order that the banner declares, unless a spreadsheet has since rewritten the dates.

        In that case, choose the order that puts the start no later than the download.
        """
        declared, download = self._declared_order, parse_stamp(self.fields.get("download", start)).date
        if declared and all(midnight_or_none(date, declared) is not None for date in (start, download)):
            return declared
        fitting: dict[int, DateOrder] = {}
        for order in ("dmy", "mdy"):
            first, last = midnight_or_none(start, order), midnight_or_none(download, order)
            if first is not None and last is not None and first <= last:
                fitting[first] = order
        if len(fitting) == 1:
            return next(iter(fitting.values()))
        midnight(start, "dmy" if midnight_or_none(start, "mdy") is None else "mdy")  # raises if it is no date at all
        raise ValueError(f"the start date may be day-first or month-first; {how_to_set('date_order', 'dmy or mdy')}")


def find_banner(lines: Sequence[str], file: str) -> Banner | None:
    head = [bare(line[:300]) for line in lines[:_LONGEST_BANNER_LINES]]
    title = next((at for at, line in enumerate(head) if _TITLE.search(line)), None)
    if title is None:
        return None
    end = next((at + 1 for at in range(title + 1, len(head)) if re.fullmatch("'?-{5,}", head[at])), None)
    if end is None:
        raise RecordingError(file, title + 1, f"ActiLife's header has no closing line of dashes; {_EXPORT_AGAIN}")
    if second := next((at for at in range(end, len(lines)) if "---" in lines[at] and _TITLE.search(lines[at])), None):
        raise RecordingError(file, second + 1, "a second export starts here; give each as a file")
    fields = {
        name: match[1]
        for name, pattern in _FIELDS.items()
        for line in head[title:end]
        if (match := re.search(pattern, line, re.IGNORECASE))
    }
    if not fields.get("epoch", "1").strip("0:"):
        raise RecordingError(file, title + 1, f"this is raw acceleration, not counts; {_EXPORT_AGAIN}")
    below = " ".join(
        takewhile(lambda line: not line[:1].isdigit(), (bare(line[:2000]) for line in lines[end : end + 40]))
    )
    return Banner(
        fields, end, has_header_row=bool(re.search(r"axis|activity|vector|\bvm\b|time", below, re.IGNORECASE))
    )
