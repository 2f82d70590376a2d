"""Each day's main rest, as a bar from lying down to getting up."""

from datetime import datetime, time, timedelta

import numpy as np

from circadiand.errors import InsufficientDataError
from circadiand.report import words
from circadiand.report.axes import evening_first_axis
from circadiand.report.case import Case, ScoredDay
from circadiand.report.chart import Figure
from circadiand.report.figures.timeline import commonest_reason, day_chart, noons
from circadiand.times import DAY

_HALF_BAR = 0.32 * DAY
_MOST_DATES = 6  # more nights than this are counted in the note, not listed


def nights(case: Case) -> Figure:
    days = case.finished_days()
    starts, ends = (
        np.array([rest_edge(day, name) for day in days], dtype=float) for name in ("rest_start", "rest_end")
    )
    known, midnights = ~np.isnan(starts), noons(days) - DAY / 2
    if not known.any():
        raise InsufficientDataError(commonest_reason(days, "sleep_unknown_reason"))
    alt = (
        f"The main rest of {words.counted(int(known.sum()), 'night')}, typically from "
        f"{words.clock(float(np.nanmedian(starts)))} to {words.clock(float(np.nanmedian(ends)))}."
    )
    chart = day_chart(case, alt, evening_first_axis(np.nanmin(starts), np.nanmax(ends)), 190, midnights, starts)
    bars = zip(midnights[known], starts[known], ends[known], strict=True)
    chart.boxes("rest", [(x - _HALF_BAR, x + _HALF_BAR, start, end) for x, start, end in bars])
    return Figure([chart], _worn_but_unknown(days))


def _worn_but_unknown(days: list[ScoredDay]) -> str:
    """A note on well-recorded nights with no main rest, so that a broken night is not taken for missing data."""
    by_reason: dict[str, list[str]] = {}
    for day in days:
        if day.get("valid") and day.get("rest_start") is None and (reason := day.get("sleep_unknown_reason")):
            by_reason.setdefault(reason, []).append(words.short_date(day.date))
    nights = [
        f"{', '.join(dates) if len(dates) <= _MOST_DATES else words.counted(len(dates), 'night')} ({reason})"
        for reason, dates in by_reason.items()
    ]
    return f"Unknown although the day was well recorded: {'; '.join(nights)}." if nights else ""


def rest_edge(day: ScoredDay, name: str) -> float | None:
    """In hours on the wall clock since the midnight before the day began."""
    if day.get(name) is None:
        return None
    wall = datetime.fromisoformat(day.get(name)).replace(tzinfo=None)
    return (wall - datetime.combine(day.date, time())) / timedelta(hours=1)
