"""Runs SSA, and sorts its components by period into the trend, the circadian wave and the rest.

The circadian wave is a pair of components, like a sine and a cosine. The scree is every component's share of the
variance, largest first. gamma1 and gamma2 say how steeply it falls over two ranges of rank k.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import from_average_day, known_span, require_round_the_clock, varying
from circadiand.algorithms.ssa.components import band_variance, lag_products, leading_components
from circadiand.algorithms.ssa.cycles import Cycle, Spread, clock_spread, cycles_of, spread
from circadiand.errors import InsufficientDataError

CIRCADIAN_HOURS = (16, 36)  # a slower component is trend, and a faster one ultradian
_GAMMA1_RANKS = range(7, 32)  # the paper's 0.8 <= log10 k <= 1.5
_GAMMA2_RANKS = range(40, 101)  # the paper's 1.6 <= log10 k <= 2.0
_LEAST_HOURS = 48  # two windows
_LONGEST_STEP_MINUTES = 60  # coarser values cannot place a daily peak
_MOST_FILLED = 0.3  # beyond this share, the result would mostly repeat the average day
_STEPS_A_RANK = 4  # nearer the last rank, the scree is bent by the averaging within a step
_ROUNDING = 1e-13  # a smaller share of the total variance is floating-point error


@dataclass(frozen=True, slots=True)
class Ssa:
    """Shares are of the sum of all eigenvalues, which includes the mean.

    Where no two components have a circadian period, whatever depends on the pair is None or empty.
    """

    fractional_variances: tuple[float, ...]  # the whole scree, largest first
    filled_share: float
    gamma1: float | None
    gamma2: float | None  # needs a step of 3 minutes or less
    share_60_to_90_minutes: float | None  # needs a step of 15 minutes or less
    circadian_share: float | None
    r_squared: float | None  # of trend and circadian pair together
    cycles: tuple[Cycle, ...]
    mesor: Spread | None
    amplitude: Spread | None
    period_hours: Spread | None
    acrophase_hours: Spread | None
    # These three series are as long as the input, and add up to it.
    trend: Floats = field(compare=False, repr=False)
    circadian: Floats | None = field(compare=False, repr=False)
    ultradian: Floats = field(compare=False, repr=False)


def ssa(values: Floats, step_minutes: float, clock_hours: Floats) -> Ssa:
    values = varying(values, step_minutes, _LEAST_HOURS)
    span = known_span(values)
    given, clock = values[span], clock_hours[span]
    filled_share = float(np.isnan(given).mean())
    _require_enough(given, step_minutes, clock, filled_share)
    series, window = from_average_day(given, clock), round(1440 / step_minutes)
    products = lag_products(series, window)
    total = float(products.trace())
    shares = np.maximum(np.linalg.eigvalsh(products)[::-1] / total, 0)
    trend, circadian, circadian_share = _slow_parts(series, products, shares, step_minutes)
    residuals = given - trend - (0 if circadian is None else circadian)
    cycles = [] if circadian is None else cycles_of(trend, circadian, given, step_minutes, clock)

    def placed(part: Floats) -> Floats:
        return np.where(np.isnan(values), np.nan, np.pad(part, (span.start, len(values) - span.stop)))

    return Ssa(
        fractional_variances=tuple(shares.tolist()),
        filled_share=filled_share,
        gamma1=_scree_slope(shares, _GAMMA1_RANKS),
        gamma2=_scree_slope(shares, _GAMMA2_RANKS),
        share_60_to_90_minutes=max(band_variance(products, 16, 24) / total, 0.0) if step_minutes <= 15 else None,
        circadian_share=circadian_share,
        r_squared=None if circadian is None else float(1 - np.nanmean(np.square(residuals)) / np.nanvar(given)),
        cycles=tuple(replace(cycle, peak_index=cycle.peak_index + span.start) for cycle in cycles),
        mesor=spread([cycle.mesor for cycle in cycles]),
        amplitude=spread([cycle.amplitude for cycle in cycles]),
        period_hours=spread([cycle.period_hours for cycle in cycles if cycle.period_hours is not None]),
        acrophase_hours=clock_spread([cycle.acrophase_hours for cycle in cycles]),
        trend=placed(trend),
        circadian=None if circadian is None else placed(circadian),
        ultradian=placed(residuals),
    )


def _require_enough(values: Floats, step_minutes: float, clock_hours: Floats, filled_share: float) -> None:
    if step_minutes > _LONGEST_STEP_MINUTES:
        raise InsufficientDataError("needs a value at least every hour")
    if filled_share > _MOST_FILLED:
        share = math.ceil(filled_share * 100)
        raise InsufficientDataError(f"{share}% of the time is missing or not worn; the limit is {_MOST_FILLED:.0%}")
    require_round_the_clock(values, clock_hours)


def _slow_parts(
    series: Floats, products: Floats, shares: Floats, step_minutes: float
) -> tuple[Floats, Floats | None, float | None]:
    """The trend, the circadian pair, and the pair's share."""
    trend, daily = np.zeros(len(series)), []
    shortest, longest = CIRCADIAN_HOURS
    for rank, component in enumerate(leading_components(series, products, int((shares > _ROUNDING).sum()))):
        hours = component.period_steps() * step_minutes / 60
        if hours > longest:
            trend += component.series()
        elif hours >= shortest:
            daily.append((component, float(shares[rank])))
    if len(daily) < 2:
        return trend, None, None
    (first, first_share), (second, second_share) = daily[:2]
    return trend, first.series() + second.series(), first_share + second_share


def _scree_slope(shares: Floats, ranks: range) -> float | None:
    """The exponent of a power law, by least squares on log-log axes."""
    if len(shares) < _STEPS_A_RANK * ranks[-1] or shares[ranks[-1] - 1] <= _ROUNDING:
        return None
    return -float(np.polyfit(np.log(ranks), np.log(shares[ranks[0] - 1 : ranks[-1]]), 1)[0])
