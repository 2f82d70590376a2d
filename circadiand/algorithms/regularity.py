"""How much each minute resembles the same time of the next day: r24, and the Sleep Regularity Index (SRI).

The SRI is that of Phillips et al. 2017. Arrays are indexed [day, minute since midnight], and a pair of minutes is
left out if either is unknown.

>>> asleep = np.zeros((2, 1440))
>>> asleep[0, :480] = asleep[1, 90:570] = 1  # the second night is 90 minutes later
>>> sleep_regularity(asleep)
75.0
"""

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import MINUTES
from circadiand.errors import InsufficientDataError

_LEAST_PAIRS = 0.8 * MINUTES  # most of one day, so that both night and daytime are compared


def r24(days: Floats) -> float:
    """Pearson's correlation of the pairs, which is 1 for a day that repeats however short the recording."""
    today, tomorrow = _pairs(days)
    if min(np.ptp(today), np.ptp(tomorrow)) == 0:
        raise InsufficientDataError("the values never change")
    return float(np.corrcoef(today, tomorrow)[0, 1])


def sleep_regularity(asleep: Floats) -> float:
    """The SRI of Phillips et al. 2017: 100 for the same state every day, and 0 for chance."""
    today, tomorrow = _pairs(asleep)
    return float(200 * np.mean((today >= 0.5) == (tomorrow >= 0.5)) - 100)


def _pairs(days: Floats) -> tuple[Floats, Floats]:
    both = ~np.isnan(days[:-1] + days[1:])
    if both.sum() < _LEAST_PAIRS:
        raise InsufficientDataError(
            f"only {both.sum() / 60:.1f} hours have worn data a day later too; {_LEAST_PAIRS / 60:.1f} are needed"
        )
    return days[:-1][both], days[1:][both]
