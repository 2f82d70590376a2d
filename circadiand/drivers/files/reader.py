"""A text recording to readings. No I/O.

A fault in one line is collected and the other lines are kept. A fault that puts the whole file in
doubt raises. For a file that grows, `Recording.resume` lets the next read skip what is done.
"""

import hashlib
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise

from circadiand.drivers.files.clock import LoggerClock, zone_offsets, zone_uses
from circadiand.drivers.files.layout import Layout, find_layout
from circadiand.drivers.files.numbers import parse_number, settle_decimal_mark
from circadiand.drivers.files.options import DateOrder, DecimalMark, ReadOptions, how_to_set
from circadiand.drivers.files.rows import Row, split_rows
from circadiand.drivers.files.stamps import midnight, settle_date_order
from circadiand.errors import RecordingError
from circadiand.records import LONGEST_EPOCH_SECONDS, NO_COUNTS, SHORTEST_EPOCH_SECONDS, Reading
from circadiand.text import decode
from circadiand.times import DAY, HOUR, zone_named

LONGEST_GAP_DAYS = 366
_LONGEST_SLOW_INTERVAL_SECONDS = HOUR  # for loggers without activity
_ROWS_TO_TRUST_A_DIALECT = 100
_LARGEST_COUNT = 1e9
# A sensor's error code (85 °C, -999) is a missing value, not a broken file.
_POSSIBLE = {"temperature": (-20, 60), "position": (-180, 180), "light": (0, 1e7), "rr": (0, 1e4)}


@dataclass(frozen=True, slots=True)
class Dialect:
    """What a file's rows have shown about how it is written."""

    layout: Layout
    date_order: DateOrder | None
    decimal: DecimalMark | None
    clock: LoggerClock
    last_shown: int


@dataclass(frozen=True, slots=True)
class Resume:
    dialect: Dialect
    characters: int
    lines: int
    digest: bytes


@dataclass(slots=True)
class Recording:
    readings: list[Reading] = field(default_factory=list)  # in time order
    faults: list[RecordingError] = field(default_factory=list)  # lines left out
    notes: list[str] = field(default_factory=list)  # what was assumed or mended
    resumed: bool = False  # only the lines after the last read are here
    open_line: bool = False  # the last line has no ending, or a binary file may not be whole
    resume: Resume | None = None


def read_recording(
    data: bytes, file: str, options: ReadOptions, *, still_growing: bool = False, resume: Resume | None = None
) -> Recording:
    """While the file is `still_growing`, a last line with no ending is left for later."""
    text = decode(data, strict=False)
    if resume and _digest(text[: resume.characters]) != resume.digest:
        resume = None
    *lines, last = text[resume.characters if resume else 0 :].split("\n")
    recording = Recording(resumed=resume is not None, open_line=bool(last.strip()))
    with_last = recording.open_line and not still_growing
    if with_last:
        lines.append(last)
    if not resume:
        _refuse_non_text(text, file)
    reader = _Reader(file, options, recording)
    layout = resume.dialect.layout if resume else find_layout(lines, file)
    before, preamble = (resume.lines, 0) if resume else (0, layout.header_line)
    rows = list(split_rows(lines[preamble:], before + preamble + 1, layout, reader.fault, open_end=with_last))
    dialect = reader.convert(rows, layout, resume.dialect if resume else None)
    if dialect and not with_last and (resume or len(rows) >= _ROWS_TO_TRUST_A_DIALECT):
        characters = len(text) - len(last)
        recording.resume = Resume(dialect, characters, before + len(lines), _digest(text[:characters]))
    recording.faults.sort(key=lambda fault: fault.line or 0)
    return recording


@dataclass(slots=True)
class _Reader:
    file: str
    options: ReadOptions
    out: Recording

    def convert(self, rows: list[Row], layout: Layout, known: Dialect | None) -> Dialect | None:
        """Fills the recording. Returns None if what was learnt here does not hold for rows appended later."""
        if not rows:
            return known
        order = known.date_order if known else self.options.date_order
        mark = known.decimal if known else self.options.decimal
        try:
            order = order or settle_date_order((row.stamp.date for row in rows), layout.usual_date_order)
            mark = mark or settle_decimal_mark((cell for row in rows for cell in row.values), layout.delimiter)
        except ValueError as error:
            raise RecordingError(self.file, rows[0].line, str(error)) from None
        timed = self._without_strays(self._on_the_clock(rows, order or "dmy"), known)
        if not timed:
            return known
        newest_first = 2 * sum(later < earlier for (_, earlier), (_, later) in pairwise(timed)) > len(timed)
        if newest_first:
            timed.reverse()
        clock = replace(known.clock) if known else self._new_clock(timed, layout)
        self._fill(timed, layout, mark or "point", clock)
        return None if newest_first else Dialect(layout, order, mark, clock, timed[-1][1])

    def _on_the_clock(self, rows: list[Row], order: DateOrder) -> list[tuple[Row, int]]:
        """Each row with the seconds its clock showed; a stamp that has an offset is turned to UTC."""
        timed = []
        for row in rows:
            try:
                timed.append((row, midnight(row.stamp.date, order) + row.stamp.seconds - (row.stamp.offset or 0)))
            except ValueError as error:
                self.fault(row.line, error)
        return timed

    def _without_strays(self, timed: list[tuple[Row, int]], known: Dialect | None) -> list[tuple[Row, int]]:
        """Keeps one group of stamps with no gap of over a year: the one already read, or else the largest."""
        times = sorted([shown for _, shown in timed] + ([known.last_shown] if known else []))
        cuts = [at for at in range(1, len(times)) if times[at] - times[at - 1] > LONGEST_GAP_DAYS * DAY]
        if not cuts:
            return timed
        groups = [times[first:end] for first, end in pairwise([0, *cuts, len(times)])]
        main = max(groups, key=lambda group: (known is not None and known.last_shown in group, len(group)))
        kept = []
        for row, shown in timed:
            if main[0] <= shown <= main[-1]:
                kept.append((row, shown))
            else:
                self.fault(row.line, f"{row.stamp.date!r} is over a year from the rest; check the logger's clock")
        return kept

    def _new_clock(self, timed: list[tuple[Row, int]], layout: Layout) -> LoggerClock:
        zone, (row, first) = zone_named(self.options.timezone), timed[0]
        try:
            seconds = _epoch_seconds([shown for _, shown in timed], layout, self.options.epoch_seconds)
        except ValueError as error:
            raise RecordingError(self.file, row.line, str(error)) from None
        clock = LoggerClock(zone, seconds, follows_zone=not layout.from_logger)
        stated = layout.stated_offset
        if stated is not None and self.options.utc_offset is None and stated not in zone_offsets(first, zone):
            if zone_uses(stated, first, zone):
                clock.offset = stated
            else:
                self.out.notes.append(
                    f"{self.file}: the header gives UTC{stated / HOUR:+g}, but the stamps were read as "
                    f"{zone.key} time; if the logger was set elsewhere, {how_to_set('utc_offset', 'its offset')}"
                )
        return clock

    def _fill(self, timed: list[tuple[Row, int]], layout: Layout, mark: DecimalMark, clock: LoggerClock) -> None:
        channels, seconds = layout.channels, clock.epoch_seconds
        counts = layout.counts if "activity" in channels else NO_COUNTS
        knew_of_change = clock.ran_through_change
        impossible: dict[str, list[int]] = {}
        numbered = []
        for row, shown in timed:
            offset = self.options.utc_offset if row.stamp.offset is None else 0
            time = clock.instant(shown) if offset is None else shown - offset
            try:
                values = _values(row, channels, mark, impossible)
            except ValueError as error:
                self.fault(row.line, error)
            else:
                numbered.append((row.line, Reading(time, seconds, counts, self.options.site, **values)))
        numbered.sort(key=lambda item: item[1].time)
        self.out.readings = [reading for _, reading in numbered]
        for channel, lines in impossible.items():
            low, high = _POSSIBLE[channel]
            self._note(lines, f"{channel} outside {low:g} to {high:g} was read as missing")
        overlaps = [line for (_, a), (line, b) in pairwise(numbered) if b.time - a.time < seconds // 2 and a != b]
        self._note(overlaps, "an epoch that overlaps the one before it is not scored apart")
        if clock.ran_through_change and not knew_of_change:
            self.out.notes.append(f"{self.file}: the logger's clock ignores daylight saving; this was allowed for")

    def fault(self, line: int, cause: object) -> None:
        self.out.faults.append(RecordingError(self.file, line, str(cause)))

    def _note(self, lines: list[int], text: str) -> None:
        if lines:
            more = f" and {len(lines) - 1} more" if len(lines) > 1 else ""
            self.out.notes.append(f"{self.file}, line {lines[0]}{more}: {text}")


def _refuse_non_text(text: str, file: str) -> None:
    if not text.strip():
        raise RecordingError(file, None, "the file is empty")
    if "\0" in text[:200]:
        raise RecordingError(file, None, "this is not a text file; export the recording as CSV")


def _values(row: Row, channels: list[str], mark: DecimalMark, impossible: dict[str, list[int]]) -> dict[str, float]:
    values = {}
    for channel, cell in zip(channels, row.values, strict=True):
        try:
            value = parse_number(cell, mark)
        except ValueError as error:
            raise ValueError(f"{channel} {error}; leave the cell empty if it is missing") from None
        if value is None:
            continue
        if channel == "activity" and not 0 <= value <= _LARGEST_COUNT:
            raise ValueError(f"activity {value:g} is not a possible count; leave the cell empty if it is missing")
        if channel in _POSSIBLE and not _POSSIBLE[channel][0] <= value <= _POSSIBLE[channel][1]:
            impossible.setdefault(channel, []).append(row.line)
        else:
            values[channel] = value
    return values


def _epoch_seconds(times: list[int], layout: Layout, given: int | None) -> int:
    steps = Counter(later - earlier for earlier, later in pairwise(sorted(times)))
    repeats = steps.pop(0, 0)
    if steps and repeats >= max(3, steps.total()) and not any(time % 60 for time in times):
        runs = sum(earlier == later for earlier, later in pairwise(times))
        if runs >= steps.total():
            raise ValueError("most stamps repeat, as when a spreadsheet drops the seconds; export it with seconds")
    if not steps and given is None:
        raise ValueError(f"one row does not show the epoch length; {how_to_set('epoch_seconds', 'it')}")
    seconds = given or min(steps, key=lambda step: (-steps[step], step))
    if given is None and abs(seconds - (even := 15 * round(seconds / 15))) <= 1:  # stamps jitter
        seconds = even or seconds
    longest = LONGEST_EPOCH_SECONDS if "activity" in layout.columns else _LONGEST_SLOW_INTERVAL_SECONDS
    if not SHORTEST_EPOCH_SECONDS <= seconds <= longest:
        raise ValueError(
            f"rows are {seconds} s apart; export epochs of {SHORTEST_EPOCH_SECONDS} s to {longest // 60} min"
        )
    return seconds


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()
