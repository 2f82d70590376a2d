"""IV(P): how much a series jumps between successive means of P minutes (Fossion et al. 2017, eq. 6).

IV stands for intradaily variability. The denominator is the variance of the series as given, so IV(60) is below the
usual hourly IV of `nonparametric`. Only neighbouring means that are both known are compared, and nothing is filled in.

>>> noise = np.random.default_rng(0).normal(size=7 * 1440)
>>> [round(iv, 1) for iv in variability(noise, step_minutes=1, intervals=(1, 10)).iv]
[2.0, 0.2]
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import block_means, known_span, varying

INTERVALS_MINUTES = (1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 480, 600, 720)
_LEAST_HOURS = 18  # the same as the cosinor needs
_LEAST_OF_AN_INTERVAL = 0.75  # the share of its values that a mean needs
_LEAST_DIFFERENCES = 5  # fewer give too noisy a mean


@dataclass(frozen=True, slots=True)
class Variability:
    intervals_minutes: tuple[int, ...]
    iv: tuple[float | None, ...]  # None where the step does not divide the interval, or too few are known


def variability(values: Floats, step_minutes: float, intervals: Sequence[int] = INTERVALS_MINUTES) -> Variability:
    values = varying(values, step_minutes, _LEAST_HOURS)
    values = values[known_span(values)]
    variance = float(np.nanvar(values))
    return Variability(tuple(intervals), tuple(_iv(values, minutes / step_minutes, variance) for minutes in intervals))


def _iv(values: Floats, size: float, variance: float) -> float | None:
    if size < 1 or size % 1:
        return None
    differences = np.diff(block_means(values, int(size), _LEAST_OF_AN_INTERVAL))
    differences = differences[~np.isnan(differences)]
    return float(np.square(differences).mean()) / variance if len(differences) >= _LEAST_DIFFERENCES else None
