"""The lines under a header, split into cells with a time stamp each."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from circadiand.drivers.files.layout import Layout
from circadiand.drivers.files.stamps import Stamp, parse_stamp

_MOST_LINES_IN_A_CELL = 20


class Row(NamedTuple):
    line: int
    stamp: Stamp
    values: list[str]  # the cells of `Layout.channels`


def split_rows(
    lines: Sequence[str], first_number: int, layout: Layout, fault: Callable[[int, object], None], *, open_end: bool
) -> Iterator[Row]:
    """`open_end` says that the last line has no ending, and so may be cut short."""
    end, columns = 0, [layout.columns[channel] for channel in layout.channels]
    while (start := end) < len(lines):
        end = _record_end(lines, start, layout) if lines[start].count('"') % 2 else start + 1
        text, number = " ".join(lines[start:end]), first_number + start
        cells = layout.split(text)
        if not "".join(cells).strip() or text.lstrip().startswith("#"):
            continue
        if number == layout.header_line + 1 and _holds_units(cells):
            continue
        try:
            _check_width(text, cells, layout, is_open=open_end and end == len(lines))
            stamp = _stamp_in(cells, layout)
            if stamp.seconds or not layout.is_header(cells):  # files joined end to end repeat it
                yield Row(number, stamp, [cells[at] if at < len(cells) else "" for at in columns])
        except ValueError as error:
            fault(number, error)


def _record_end(lines: Sequence[str], start: int, layout: Layout) -> int:
    """A quoted cell may run over several lines, but a stray quote must not swallow the rows after it."""
    for at in range(start + 1, min(start + _MOST_LINES_IN_A_CELL, len(lines))):
        cells = layout.split(lines[at])
        if len(cells) > layout.columns["time"] and _is_time(cells[layout.columns["time"]]):
            break
        if lines[at].count('"') % 2:
            return at + 1
    return start + 1


def _is_time(cell: str) -> bool:
    return sum(map(str.isdigit, cell)) >= 3


def _holds_units(cells: Sequence[str]) -> bool:
    return not any(map(str.isdigit, "".join(cells)))


def _check_width(text: str, cells: Sequence[str], layout: Layout, *, is_open: bool) -> None:
    width = len(layout.names)
    if len(cells) > width and "".join(cells[width:]).strip():
        raise ValueError(f"{len(cells)} cells where the header has {width}; check for a stray {layout.delimiter!r}")
    # People and spreadsheets drop empty cells from the end of a row. Loggers do not.
    if len(cells) < width and (
        is_open
        or layout.from_logger
        or len(cells) <= max(layout.columns.get(role, 0) for role in ("date", "time", "activity"))
    ):
        raise ValueError(f"the row is cut off after {len(cells)} of {width} cells; complete or remove it")
    if is_open and text.count('"') % 2:
        raise ValueError("the row is cut off inside quotes; complete or remove it")


def _stamp_in(cells: Sequence[str], layout: Layout) -> Stamp:
    text = cells[layout.columns["time"]].strip()
    if not text:
        raise ValueError("the row has no time")
    if "date" in layout.columns and ":" in text[:3]:
        day = parse_stamp(cells[layout.columns["date"]])  # a spreadsheet may add 00:00, or write a number
        text = f"{day.date} {text}"
    return parse_stamp(text)
