"""Finds where a table's times come from: one column, several, or a start that the user or a header gives.

`header` calls `time_columns` to choose the columns. `table` calls `stamper_for` to get each row's stamp from them.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count

from circadiand.errors import RecordingError
from circadiand.formats.common.utc_offsets import start_instant
from circadiand.formats.options import ReadOptions, how_to_map, how_to_set
from circadiand.formats.tables.columns import Candidates
from circadiand.formats.tables.layout import Layout, Timing
from circadiand.formats.tables.stamps import UNIX_ORIGIN, Stamp, parse_stamp, time_of_day
from circadiand.times import DAY, HOUR

Stamper = Callable[[Sequence[str]], Stamp]  # gives a row's stamp, or raises ValueError with a message for the user
Samples = Sequence[Sequence[str]]

_CLOCK = re.compile(r"'?\d{1,2}:\d")
_SMALL_NUMBER = re.compile(r"-?\d{1,4}(?:[.,]\d*)?")  # below any spreadsheet day or Unix time
_DATE_AND_CLOCK = re.compile(r".{4,30}\d[.,]?[ Tt]\d{1,2}:\d\d.{0,30}")
_DAY_FRACTION = re.compile(r"0(?:[.,]\d+)?")
_ELAPSED = re.compile(r"[0-9]{1,10}(?:[.,][0-9]*)?")
_SHORTEST_BEAT_MS = 100  # elapsed times that step by more than this are in ms, not seconds


class NoDateError(RecordingError):
    """The rows have times of day and nothing gives their date."""


def time_columns(found: Candidates, samples: Samples, *, only_beats: bool) -> tuple[Timing, dict[str, int]]:
    """Return the kind of timing and the columns that hold it. Headings are ambiguous, so the first rows decide."""
    first = {role: ranked[0][1] for role, ranked in found.items()}
    times = [at for _, at in found.get("time", [])]
    times += [at for _, at in found.get("hour", []) if _kind(samples, at) == "clock"]
    date = _date_columns(first, samples)
    clock: dict[str, int] = {
        role: first[role] for role in ("hour", "minute", "second") if role in first and "hour" in first
    }
    for at in times:
        if _kind(samples, at) == "stamp" or (_kind(samples, at) == "clock" and date):
            return "dated", date | {"time": at}
    if "date" in date and _holds_whole_stamps(samples, date["date"]):
        return "dated", {"time": date["date"]}
    if date and (clock or times):
        return "dated", date | (clock or {"time": times[0]})
    if "date" in date:
        return "dated", {"time": date["date"]}
    if unnamed := [at for at in range(len(samples[0]) if samples else 0) if _holds_whole_stamps(samples, at)]:
        return "dated", {"time": unnamed[0]}
    return _undated_columns(first, times, clock, samples, only_beats)


def _undated_columns(
    first: dict[str, int], times: list[int], clock: dict[str, int], samples: Samples, only_beats: bool
) -> tuple[Timing, dict[str, int]]:
    day = {"day": first["day"]} if "day" in first and _kind(samples, first["day"]) == "number" else {}
    if clocks := [at for at in times if _kind(samples, at) == "clock"]:
        return "clock", day | {"time": clocks[0]}
    if "minute" in clock:
        return "clock", day | clock
    if times:
        return "elapsed" if only_beats else "dated", {"time": times[0]}
    return "counted", {}


def _date_columns(first: dict[str, int], samples: Samples) -> dict[str, int]:
    if "date" in first and _kind(samples, first["date"]) == "stamp":
        return {"date": first["date"]}
    if {"year", "month", "day"} <= first.keys():
        return {role: first[role] for role in ("year", "month", "day")}
    days = _cells(samples, first["day"]) if "day" in first else []
    return {"date": first["day"]} if days and sum(map(str.isdigit, days[0])) >= 4 else {}


def _cells(samples: Samples, column: int) -> list[str]:
    return [cell for row in samples if column < len(row) and (cell := row[column].strip())]


def _kind(samples: Samples, column: int) -> str:
    """Return what a column holds: a small "number", a "clock" time of day, or else a "stamp" that has a date."""
    cells = _cells(samples, column)
    if cells and _SMALL_NUMBER.fullmatch(cells[0]) and all(cell[-1].isdigit() and ":" not in cell for cell in cells):
        return "number"
    kinds = Counter("clock" if _CLOCK.match(cell) else "stamp" for cell in cells)
    return "clock" if kinds["clock"] > kinds["stamp"] else "stamp"


def _holds_whole_stamps(samples: Samples, column: int) -> bool:
    """Return whether a column holds dates with times. They must differ, since a spreadsheet adds 00:00 to a date."""
    stamps = {cell for cell in _cells(samples, column) if _DATE_AND_CLOCK.fullmatch(cell)}
    return len(stamps) > min(2, len(samples) - 1)


def stamper_for(layout: Layout, file: str, options: ReadOptions, samples: Samples) -> Stamper:
    """Return a function that gives a row's stamp. It may keep count, so give it each row once, in order."""
    if layout.timing == "dated":
        dated = _dated(layout.columns)
        return (lambda cells: dated(cells)._replace(offset=None)) if layout.false_utc else dated
    start = layout.start or options.start
    if layout.timing == "clock":
        if start is None:
            remedy = how_to_set("start", "the first row's date")
            raise NoDateError(file, layout.header_line, f"the rows have times of day and no date; {remedy}")
        return _Days(layout.columns, start).stamp
    if start is None:
        remedy = how_to_set("start", "the first row's date and time")
        raise RecordingError(file, None, f"found no column of dates and times; {remedy}, or {how_to_map('time')}")
    first = start_instant(start, options)
    if layout.timing == "elapsed":
        return _elapsed(layout.columns["time"], first, samples)
    # Heartbeats all get the start time here; `beats.fill` places them by adding up their intervals.
    step = 0 if layout.channels == ["rr"] else layout.epoch_seconds or options.epoch_seconds
    if step is None:
        raise RecordingError(file, None, f"the rows have no times; {how_to_set('epoch_seconds', 'their length')}")
    times = count(first, step)
    return lambda _: Stamp(UNIX_ORIGIN, next(times), 0)


def _dated(columns: dict[str, int]) -> Stamper:
    def stamp(cells: Sequence[str]) -> Stamp:
        text = _clock_text(cells, columns)
        if ":" in text[:3]:
            return Stamp(_date_text(cells, columns), *time_of_day(text.lstrip("'")))
        if _DAY_FRACTION.fullmatch(text):  # a spreadsheet's time of day
            return Stamp(_date_text(cells, columns), round(float(text.replace(",", ".")) * DAY), None)
        return parse_stamp(text)

    return stamp if "date" in columns or "year" in columns else lambda cells: parse_stamp(_clock_text(cells, columns))


def _clock_text(cells: Sequence[str], columns: dict[str, int]) -> str:
    if "time" in columns:
        text = cells[columns["time"]].strip()
    else:
        parts = (cells[columns[role]] if role in columns else "0" for role in ("hour", "minute", "second"))
        text = ":".join(_whole(part) for part in parts)
    if not text:
        raise ValueError("the row has no time")
    return text


def _date_text(cells: Sequence[str], columns: dict[str, int]) -> str:
    if "date" in columns:
        return parse_stamp(cells[columns["date"]]).date  # a spreadsheet may add 00:00, or write a number
    year, month, day = (_whole(cells[columns[role]]) for role in ("year", "month", "day"))
    return f"{'20' * (len(year) == 2)}{year}-{month}-{day}"


def _whole(cell: str) -> str:
    text = cell.strip().removesuffix(".0")
    return text.zfill(2) if text else text


@dataclass(slots=True)
class _Days:
    """Gives dates to times of day, from a column that numbers the days or else by counting each midnight."""

    columns: dict[str, int]
    start: datetime
    days: int = 0
    last_number: int | None = None
    last_seconds: int = 0

    def stamp(self, cells: Sequence[str]) -> Stamp:
        seconds, offset = time_of_day(_clock_text(cells, self.columns))
        number = self._day_number(cells) if "day" in self.columns else None
        if number is not None and self.last_number is not None and number > self.last_number:
            self.days += number - self.last_number
        elif seconds < self.last_seconds - 12 * HOUR:  # also where day numbers start again with the month
            self.days += 1
        self.last_number, self.last_seconds = number, seconds
        if offset is None and (given := self.start.utcoffset()) is not None:
            offset = int(given.total_seconds())
        return Stamp(self.start.date().isoformat(), self.days * DAY + seconds, offset)

    def _day_number(self, cells: Sequence[str]) -> int:
        text = _whole(cells[self.columns["day"]])
        if not re.fullmatch(r"-?[0-9]{1,3}", text):
            raise ValueError("the day is not a number such as 1 or 2")
        return int(text)


def _elapsed(column: int, first: int, samples: Samples) -> Stamper:
    def since_start(cell: str) -> float:
        if not _ELAPSED.fullmatch(cell.strip()):
            raise ValueError("the time is not a number of seconds since the start")
        return float(cell.replace(",", "."))

    numbers = [since_start(cell) for cell in _cells(samples, column) if _ELAPSED.fullmatch(cell)]
    steps = sorted(numbers[at] - numbers[at - 1] for at in range(1, len(numbers)))
    per_second = 1000 if steps and steps[len(steps) // 2] > _SHORTEST_BEAT_MS else 1
    return lambda cells: Stamp(UNIX_ORIGIN, first + int(since_start(cells[column]) / per_second), 0)
