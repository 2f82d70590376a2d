"""Each day's main rest, as a bar from lying down to getting up."""

from datetime import datetime, time, timedelta

import numpy as np

from circadiand.errors import InsufficientDataError
from circadiand.records import PROVISIONAL_DAYS
from circadiand.report import words
from circadiand.report.axes import evening_first_axis
from circadiand.report.case import Case, ScoredDay, baseline_days
from circadiand.report.chart import Figure
from circadiand.report.figures.timeline import column, commonest, day_chart, middles
from circadiand.times import DAY

_HALF_BAR = 0.32 * DAY
_MOST_DATES = 6  # more nights than this are counted in the note, not listed
_LISTED_NIGHTS = 7
_LITTLE_JUDGED = "of the day has worn data"  # how the engine's reason ends when rest is known for too little of a day


def nights(case: Case) -> Figure:
    days = case.finished_days()
    starts, ends = (
        np.array([rest_edge(day, name) for day in days], dtype=float) for name in ("rest_start", "rest_end")
    )
    known, midnights = ~np.isnan(starts), middles(days)
    if not known.any():
        raise InsufficientDataError(commonest([why_no_night(day) for day in days]))
    alt = (
        f"The main rest of {words.counted(int(known.sum()), 'night')}, typically from "
        f"{words.clock(float(np.nanmedian(starts)))} to {words.clock(float(np.nanmedian(ends)))}."
    )
    chart = day_chart(case, alt, evening_first_axis(np.nanmin(starts), np.nanmax(ends)), 190, starts)
    bars = zip(midnights[known], starts[known], ends[known], strict=True)
    chart.boxes("rest", [(x - _HALF_BAR, x + _HALF_BAR, start, end) for x, start, end in bars])
    return Figure([chart], _worn_but_unknown(days))


def _worn_but_unknown(days: list[ScoredDay]) -> str:
    """A note on well-recorded nights with no main rest, so that a broken night is not taken for missing data."""
    by_reason: dict[str, list[str]] = {}
    for day in days:
        if day.get("valid") and day.get("rest_start") is None:
            by_reason.setdefault(why_no_night(day), []).append(words.day_name(day.date))
    nights = [
        f"{', '.join(dates) if len(dates) <= _MOST_DATES else words.counted(len(dates), 'night')} ({reason})"
        for reason, dates in by_reason.items()
    ]
    return f"Unknown although the day was well recorded: {'; '.join(nights)}." if nights else ""


def why_no_night(day: ScoredDay) -> str:
    """The engine's reason, unless that blames wear on a day that was well worn.

    The engine counts the minutes in which rest is known. Without a sleep score, none is until the states have been
    learned, at the end of the first full day.
    """
    reason: str = day.get("sleep_unknown_reason") or "it could not be computed"
    if day.get("valid") and reason.endswith(_LITTLE_JUDGED):
        return "rest could not be told from activity for enough of the day"
    return reason


def last_nights(case: Case) -> list[ScoredDay]:
    """The last week, or the week up to the last known night if none in the last is known."""
    known = [at for at, day in enumerate(case.days, 1) if day.get("rest_start")]
    end = known[-1] if known and known[-1] <= len(case.days) - _LISTED_NIGHTS else len(case.days)
    return case.days[:end][-_LISTED_NIGHTS:]


def usual_sleep_hours(case: Case) -> float | None:
    hours = column(baseline_days(case.all_days), "sleep_hours")
    return float(np.nanmedian(hours)) if np.count_nonzero(~np.isnan(hours)) >= PROVISIONAL_DAYS else None


def rest_edge(day: ScoredDay, name: str) -> float | None:
    """In hours on the wall clock since the midnight before the day began."""
    if day.get(name) is None:
        return None
    wall = datetime.fromisoformat(day.get(name)).replace(tzinfo=None)
    return (wall - datetime.combine(day.date, time())) / timedelta(hours=1)
