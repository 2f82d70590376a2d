"""Recognises lists of heartbeat (RR) intervals and reduces them to a mean for each epoch, for `tables`. No I/O.

If a list has no times, each beat is placed by adding up the intervals from the start that the user gives.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise
from statistics import median

import numpy as np

from circadiand.formats.common.recording import Recording
from circadiand.formats.tables.layout import Layout, bare
from circadiand.formats.tables.numbers import says_missing
from circadiand.records import Reading

LONGEST_STEP_SECONDS = 3  # rows that are usually further apart than this are epochs, not single beats
_EPOCH_SECONDS = 30
_POSSIBLE_MS = (300, 2000)  # 200 to 30 beats a minute
_NEIGHBOURS = 5  # each interval is compared with the median of this many on each side
_LARGEST_DEPARTURE = 0.2  # as a share of that median; a missed or extra beat departs by 0.5 or more
_LEAST_COVERAGE = 0.5  # the share of an epoch that good beats must fill for it to get a mean
_LARGEST_IN_SECONDS = 10  # a median below this is in seconds, since no beat lasts under 10 ms
_LONGEST_TITLE_LINES = 20  # how many lines that are not numbers a list without a header may have
_NUMBER = r"[0-9]{1,10}(?:[.,][0-9]{1,20})?"
_BARE_ROW = re.compile(rf"(?:{_NUMBER}([;\t ])\s*|[0-9]{{1,10}}\.[0-9]{{1,20}}(,)\s*)??({_NUMBER})")


def bare_list(lines: Sequence[str]) -> Layout | None:
    """Recognise a list with no header by its values, which must look like heartbeats.

    Each line holds one interval, perhaps after the time since the start.
    """
    matches = [(at, _BARE_ROW.fullmatch(bare(line[:100]))) for at, line in enumerate(lines[:300]) if bare(line[:100])]
    rows = [(at, match) for at, match in matches if match]
    if len(rows) < 5 or rows[0][0] > _LONGEST_TITLE_LINES or len(matches) - len(rows) > _LONGEST_TITLE_LINES:
        return None
    values = [float(match[3].replace(",", ".")) for _, match in rows]
    scale = _to_ms(values)
    if sum(_POSSIBLE_MS[0] <= value * scale <= _POSSIBLE_MS[1] for value in values) < 0.7 * len(values):
        return None
    first, match = rows[0]
    if delimiter := match[1] or match[2]:
        splitter = str.split if delimiter == " " else None
        return Layout(delimiter, first, ("time", "rr"), {"time": 0, "rr": 1}, "elapsed", splitter=splitter)
    return Layout("\t", first, ("rr",), {"rr": 0}, "counted", splitter=lambda line: [bare(line)])


def holds_numbers(samples: Sequence[Sequence[str]], columns: Sequence[int]) -> bool:
    """Return whether these columns mostly hold numbers.

    This tells a real header with no time column from a title that happens to say "activity".
    """
    cells = [row[at].strip() if at < len(row) else "?" for row in samples for at in columns]
    numbers = sum(says_missing(cell) or bool(re.fullmatch(rf"-?{_NUMBER}([eE][+-]?[0-9]+)?", cell)) for cell in cells)
    return 2 * numbers > len(cells)


def with_empatica_start(layout: Layout, headings: Sequence[str]) -> Layout:
    """Empatica heads the column of elapsed seconds with the Unix time of the start."""
    if layout.columns != {"rr": 1} or not re.fullmatch(r"1[0-9]{9}(\.[0-9]*)?", headings[0].strip()):
        return layout
    start = datetime.fromtimestamp(int(float(headings[0])), UTC)
    return replace(layout, columns={"time": 0, "rr": 1}, timing="elapsed", start=start)


def are_single(times: Sequence[int]) -> bool:
    """Whether rows at these times are beats, not epochs."""
    return len(times) > 1 and median(later - earlier for earlier, later in pairwise(times)) <= LONGEST_STEP_SECONDS


def fill(out: Recording, beats: list[tuple[int, float]], seconds: int | None, site: str, *, added_up: bool) -> None:
    """Drop artefacts from the beats, and put the mean interval of each epoch into `out`.

    `beats` holds (instant, interval) pairs, with intervals in s or ms. With `added_up`, every instant is the start of
    the recording, and the beats are placed by adding up their intervals.
    """
    if not beats:
        return
    seconds = seconds or _EPOCH_SECONDS
    times, intervals = np.array(beats).T
    intervals = np.clip(intervals, 0, 1e9) * _to_ms(intervals.tolist())
    if added_up:
        times += (np.cumsum(intervals) - intervals) / 1000
    possible = (intervals >= _POSSIBLE_MS[0]) & (intervals <= _POSSIBLE_MS[1])
    times, intervals = times[possible], intervals[possible]
    if len(intervals):
        around = np.lib.stride_tricks.sliding_window_view(
            np.pad(intervals, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1
        )
        regular = np.abs(intervals / np.median(around, axis=1) - 1) <= _LARGEST_DEPARTURE
        times, intervals = times[regular], intervals[regular]
    starts, epoch = np.unique(times // seconds * seconds, return_inverse=True)
    out.readings = [
        Reading(int(start), seconds, site=site, rr=round(float(total / number), 1))
        for start, total, number in zip(starts, np.bincount(epoch, intervals), np.bincount(epoch), strict=True)
        if total >= _LEAST_COVERAGE * seconds * 1000
    ]
    if artefacts := len(beats) - len(intervals):
        out.note(f"{artefacts} of {len(beats)} beat intervals were dropped as artefacts")
    if not out.readings and not out.faults:
        raise out.refusal(f"no epoch of {seconds} s is half covered by sound beats; check that these are RR intervals")


def _to_ms(values: Sequence[float]) -> int:
    return 1000 if median(values) < _LARGEST_IN_SECONDS else 1
