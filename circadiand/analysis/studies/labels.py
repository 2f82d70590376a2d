"""When a person was asleep, from their diary or from a sleep laboratory's stages."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median_low
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.analysis.studies.sheets import NOT_GIVEN, SheetRow, read_sheet
from circadiand.errors import RecordingError
from circadiand.formats.common.utc_offsets import LoggerClock, zone_offsets
from circadiand.formats.options import DateOrder
from circadiand.formats.tables.stamps import Stamp, midnight, parse_stamp, settle_date_order
from circadiand.times import DAY, HOUR, day_end, day_of, day_start

_DIARY = {
    "start": ("sleep", "sleeponset", "onset", "asleep", "fellasleep", "sleepstart", "start", "bedtime"),
    "end": ("wake", "offset", "sleepoffset", "waketime", "wakeup", "awake", "sleepend", "end"),
}
_STAGES = {
    "time": ("time", "datetime", "timestamp"),
    "date": ("date",),
    "stage": ("stage", "sleepstage", "label", "sleep"),
}
_WAKE = re.compile(r"w|wake|awake|0(\.0+)?|false")
_SLEEP = re.compile(r"[ns]?[1-4](\.0+)?|5|r|rem|nrem|s|sleep|asleep|true")
_UNSCORED = NOT_GIVEN | {"?", "m", "mt", "movement", "artifact", "artefact", "unscored"}
_HOW_TO_WRITE = "write it like 2025-03-31 23:40"


class Stretch(NamedTuple):
    start: int
    end: int
    asleep: bool


@dataclass(frozen=True, slots=True)
class Labels:
    """Where stretches overlap, the one later in the list counts."""

    stretches: list[Stretch]
    is_diary: bool

    def at(self, times: Integers) -> Floats:
        """For rising times: 1 for sleep, 0 for wake, and NaN where nothing is said."""
        labels = np.full(len(times), np.nan)
        for start, end, asleep in self.stretches:
            labels[times.searchsorted(start) : times.searchsorted(end)] = asleep
        return labels


def read_labels(path: Path, zone: ZoneInfo, order: DateOrder | None) -> Labels:
    rows = read_sheet(path, _DIARY | _STAGES, _DIARY, ("time", "stage"))
    is_diary = rows[0].cells.keys() >= _DIARY.keys() and "time" not in rows[0].cells
    return Labels((_diary if is_diary else _stages)(_Times(path, zone, order), rows), is_diary)


@dataclass(frozen=True, slots=True)
class _Times:
    path: Path
    zone: ZoneInfo
    order: DateOrder | None

    def shown(self, cells: Sequence[tuple[int, str]]) -> list[tuple[int, int | None]]:
        """For each (line, text), the seconds that the clock showed and any offset."""
        line, stamps, shown = cells[0][0], list[Stamp](), []
        try:
            for line, text in cells:  # noqa: B007 - the error names it
                if re.match(r"\d{1,2}:\d", text):
                    raise ValueError(
                        f"{text[:40]!r} has no date, and diaries differ on which they mean; {_HOW_TO_WRITE}"
                    )
                stamps.append(parse_stamp(text))
            line = cells[0][0]
            order = self.order or settle_date_order((stamp.date for stamp in stamps), None) or "dmy"
            for (line, _), stamp in zip(cells, stamps, strict=True):  # noqa: B007
                shown.append((midnight(stamp.date, order) + stamp.seconds, stamp.offset))
        except ValueError as error:
            raise self.fault(line, str(error)) from None
        return shown

    def fault(self, line: int, cause: str) -> RecordingError:
        return RecordingError(str(self.path), line, cause)


def _diary(times: _Times, rows: list[SheetRow]) -> list[Stretch]:
    """The rest of a noon-to-noon day that has an entry is wake. A day without one is not labelled."""
    rows = [row for row in rows if NOT_GIVEN.isdisjoint(row.cells[role].casefold() for role in _DIARY)]
    if not rows:
        raise times.fault(1, "no row has both a time of falling asleep and one of waking")
    instants = [
        shown - (zone_offsets(shown, times.zone)[0] if offset is None else offset)
        for shown, offset in times.shown([(row.line, row.cells[role]) for row in rows for role in _DIARY])
    ]
    sleeps = list(zip(instants[::2], instants[1::2], strict=True))
    for row, (start, end) in zip(rows, sleeps, strict=True):
        if not 0 < end - start < DAY:
            raise times.fault(row.line, f"this sleep lasts {(end - start) / HOUR:.1f} hours; check both dates")
    days = {day_of((start + end) // 2, times.zone) for start, end in sleeps}
    awake = [Stretch(day_start(day, times.zone), day_end(day, times.zone), False) for day in days]
    return awake + [Stretch(start, end, True) for start, end in sleeps]


def _stages(times: _Times, rows: list[SheetRow]) -> list[Stretch]:
    """Each stage lasts until the next, or for the usual step where rows are missing."""
    shown = times.shown([(row.line, f"{row.cells.get('date', '')} {row.cells['time']}".strip()) for row in rows])
    steps = [abs(later - earlier) for (earlier, _), (later, _) in pairwise(shown) if later != earlier]
    if not steps:
        raise times.fault(rows[0].line, "one time alone does not show how long a stage lasts; give a row an epoch")
    step, stretches = median_low(steps), []
    clock = LoggerClock(times.zone, step, follows_zone=True)
    for row, (seconds, offset) in zip(rows, shown, strict=True):
        start = clock.instant(seconds) if offset is None else seconds - offset
        stage = re.sub(r"sleep stage|stage|\s", "", row.cells["stage"].casefold()).replace(",", ".")
        if _WAKE.fullmatch(stage) or _SLEEP.fullmatch(stage):
            stretches.append(Stretch(start, start + step, not _WAKE.fullmatch(stage)))
        elif stage not in _UNSCORED:
            raise times.fault(row.line, f"{stage[:40]!r} is not a stage; write W, N1, N2, N3 or R, or leave it empty")
    return stretches
