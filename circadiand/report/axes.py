"""Makes the axes of the report's charts, with ticks at round dates, hours and values."""

import math
from datetime import timedelta
from zoneinfo import ZoneInfo

from circadiand.report.chart import Axis, Tick
from circadiand.report.words import short_date
from circadiand.times import DAY, clock_text, day_start, local

SHARE = Axis(0, 1, [Tick(0, "0"), Tick(0.5, "0.5"), Tick(1, "1")])
QUARTERS = Axis(0, 1, [Tick(quarter / 4, f"{quarter / 4:g}") for quarter in range(5)])
_MOST_DATES = 8  # labels on an axis; a phone shows half of them
_DATE_STEPS = (1, 2, 3, 4, 7, 14, 28)  # days between labels


def date_axis(start: int, end: int, zone: ZoneInfo) -> Axis:
    """An axis with ticks at noon. They are counted back from the last date, so that it always has one."""
    first, last = local(start, zone).date(), local(end, zone).date()
    dates = [last - timedelta(days=back) for back in range((last - first).days + 1)]
    dates = [day for day in dates if start <= day_start(day, zone) <= end]
    step = next((s for s in _DATE_STEPS if len(dates) <= s * _MOST_DATES), (end - start) // DAY // _MOST_DATES + 1)
    shown = dates[::step]
    crowded = len(shown) > _MOST_DATES // 2
    return Axis(
        start, end, [Tick(day_start(d, zone), short_date(d), crowded and n % 2 == 1) for n, d in enumerate(shown)]
    )


def clock_axis(first: float, last: float, step: int, *, thinned: bool = False) -> Axis:
    """An axis of clock time, in hours since a midnight. A `thinned` one loses every other tick on a phone."""
    low, high = sorted((first, last))
    hours = range(math.ceil(low / step) * step, math.floor(high) + 1, step)
    return Axis(first, last, [Tick(h, clock_text(h), thinned and n % 2 == 1) for n, h in enumerate(hours)])


def evening_first_axis(earliest: float, latest: float) -> Axis:
    """Clock time that runs down the page."""
    step = 2 if latest - earliest <= 12 else 4
    return clock_axis(math.ceil(latest / step) * step, math.floor(earliest / step) * step, step)


def value_axis(low: float, high: float, most_steps: int = 4) -> Axis:
    rough = (high - low or 1) / most_steps
    power = 10 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    first = math.floor(low / step)
    values = [step * count for count in range(first, max(math.ceil(high / step), first + 1) + 1)]
    return Axis(values[0], values[-1], [Tick(value, _brief(value)) for value in values])


def percent_axis(low: float, high: float, most_steps: int) -> Axis:
    axis = value_axis(low, high, most_steps)
    return axis._replace(ticks=[Tick(tick.value, f"{tick.text}%") for tick in axis.ticks])


def _brief(value: float) -> str:
    return (f"{value / 1000:g}k" if abs(value) >= 1000 else f"{value:g}").replace("-", "\N{MINUS SIGN}")
