"""The dichotomy index I<O: the percentage of minutes in bed with less activity than the median out of bed.

It is near 100 for quiet nights and active days (Mormont et al. 2000). Unknown minutes are left out.

>>> in_bed = np.arange(3 * 1440) % 1440 < 480
>>> activity = np.where(in_bed, 0.0, 200.0)
>>> activity[::20] = 300  # restless for one minute in twenty
>>> dichotomy(activity, in_bed).index
95.0
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from circadiand.algorithms.arrays import Flags, Floats, Integers
from circadiand.errors import InsufficientDataError

DEFAULT_MARGIN_MINUTES = 60  # bed times are inexact, so this much on each side of them is left out
_LEAST_IN_BED_MINUTES, _LEAST_OUT_OF_BED_MINUTES = 4 * 60, 8 * 60  # half of a usual night and day
_DRAWS = 200  # resamplings from which the variance of the index is estimated
_BLOCK_MINUTES = 60  # minutes are far from independent, so they are drawn an hour at a time
_MINUTES_AN_AWAKENING = 10  # at most one minute in this many counts as independent
_CANDIDATE_MEDIANS = np.linspace(0.25, 0.75, 101)  # the quantiles among which a resampling's median is sought


@dataclass(frozen=True, slots=True)
class Dichotomy:
    index: float
    low: float  # of the 95% interval
    high: float
    out_of_bed_median: float
    in_bed_hours: float


def dichotomy(activity: Floats, in_bed: Flags, margin_minutes: int = DEFAULT_MARGIN_MINUTES) -> Dichotomy:
    """The minutes within the margin of going to bed or getting up count as neither."""
    counted = ~np.isnan(activity)
    for change in np.flatnonzero(np.diff(in_bed)) + 1:
        counted[max(change - margin_minutes, 0) : change + margin_minutes] = False
    inside, outside = activity[counted & in_bed], activity[counted & ~in_bed]
    for values, least, place in ((inside, _LEAST_IN_BED_MINUTES, "in"), (outside, _LEAST_OUT_OF_BED_MINUTES, "out of")):
        if len(values) < least:
            raise InsufficientDataError(
                f"only {len(values) / 60:.1f} worn hours are clearly {place} bed; {least // 60} are needed"
            )
    median = float(np.median(outside))
    if median <= 0:
        raise InsufficientDataError("the median count out of bed is 0, which nothing can be below")
    index = float(100 * np.mean(inside < median))
    low, high = _interval(index / 100, float(np.var(_drawn_indices(inside, outside) / 100)), len(inside))
    return Dichotomy(index, min(100 * low, index), max(100 * high, index), median, len(inside) / 60)


def _interval(share: float, variance: float, minutes: int) -> tuple[float, float]:
    """Wilson's interval, for the number of independent minutes that would give this variance.

    The percentiles of the resamplings would not do, because near 100% they hardly vary.
    """
    most = minutes / _MINUTES_AN_AWAKENING  # a few calm nights do not show how awakenings cluster
    size = min(share * (1 - share) / variance, most) if 0 < share < 1 and variance > 0 else most
    # Student's t, with one degree of freedom for each block.
    weight = float(scipy.special.stdtrit(minutes / _BLOCK_MINUTES, 0.975)) ** 2 / size
    middle, reach = share + weight / 2, math.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return max((middle - reach) / (1 + weight), 0.0), min((middle + reach) / (1 + weight), 1.0)


def _drawn_indices(inside: Floats, outside: Floats) -> Floats:
    """The index of each resampling, in which whole hours are drawn with replacement. The seed is fixed."""
    rng, levels = np.random.default_rng(0), np.unique(np.quantile(outside, _CANDIDATE_MEDIANS, method="lower"))
    reached = _drawn_shares(np.searchsorted(levels, outside, side="left"), len(levels), rng) >= 0.5
    reached[:, -1] = True
    below = _drawn_shares(np.searchsorted(levels, inside, side="right"), len(levels), rng)
    return np.asarray(100 * below[np.arange(_DRAWS), reached.argmax(axis=1)])


def _drawn_shares(ranks: Integers, levels: int, rng: np.random.Generator) -> Floats:
    """[draw, level]: the share of the drawn minutes whose rank is at most that level."""
    block = np.arange(len(ranks)) // _BLOCK_MINUTES
    blocks = block[-1] + 1
    counts = np.bincount(block * (levels + 1) + ranks, minlength=blocks * (levels + 1)).reshape(blocks, -1)
    drawn = rng.multinomial(blocks, np.full(blocks, 1 / blocks), _DRAWS) @ counts.cumsum(axis=1).astype(float)
    return np.asarray(drawn[:, :-1] / drawn[:, -1:])
