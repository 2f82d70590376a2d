"""Measures each cycle of the circadian component that SSA found, and how much the cycles differ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.circular import circular_mean, short_way
from circadiand.algorithms.crests import crest_peaks

_LEAST_OF_A_CYCLE = 0.75  # the share of a cycle that must be measured rather than filled
_EDGE_HOURS = 3  # few windows cover the ends of a series, so a peak this near one is noise
_ROUNDING = 1e-9  # a relative change this small is floating-point error


@dataclass(frozen=True, slots=True)
class Cycle:
    """The 24 hours around one peak."""

    peak_index: int  # into the values
    mesor: float  # the mean of the trend
    amplitude: float  # the height of the peak
    period_hours: float | None  # since the peak before, if that is reported
    acrophase_hours: float  # clock time


@dataclass(frozen=True, slots=True)
class Spread:
    mean: float
    sd: float | None  # needs 2 cycles
    cv: float | None
    skewness: float | None  # needs 3
    kurtosis: float | None  # needs 4; it is 3 for a Gaussian


def cycles_of(trend: Floats, circadian: Floats, gaps: Floats, step_minutes: float, clock_hours: Floats) -> list[Cycle]:
    """`gaps` is NaN where the components rest on filled values."""
    half_day = round(720 / step_minutes)
    cycles, before = [], None
    for peak in crest_peaks(circadian, step_minutes, _EDGE_HOURS):
        day = slice(max(peak - half_day, 0), peak + half_day)
        if np.isfinite(gaps[day]).mean() < _LEAST_OF_A_CYCLE:
            before = None
            continue
        left, top, right = circadian[peak - 1 : peak + 2].tolist()
        # A parabola through three points places the peak between two steps.
        between = (right - left) / (2 * (2 * top - left - right)) if top > min(left, right) else 0.0
        hours = (peak + between) * step_minutes / 60
        cycles.append(
            Cycle(
                peak,
                float(trend[day].mean()),
                top,
                None if before is None else hours - before,
                (float(clock_hours[peak]) + between * step_minutes / 60 + 24) % 24,
            )
        )
        before = hours
    return cycles


def spread(values: Sequence[float]) -> Spread | None:
    if not values:
        return None
    mean = float(np.mean(values))
    return _moments(mean, np.array(values) - mean)


def clock_spread(hours: Sequence[float]) -> Spread | None:
    """The spread of times of day about their circular mean. As in the paper, the CV divides by that time."""
    if not hours:
        return None
    mean = circular_mean(np.array(hours))
    deviations = short_way(np.array(hours) - mean)
    return _moments(mean, deviations - deviations.mean())


def _moments(mean: float, deviations: Floats) -> Spread:
    count = len(deviations)
    if count < 2:
        return Spread(mean, None, None, None, None)
    sd = float(deviations.std(ddof=1))
    cv = sd / mean if mean > _ROUNDING * sd else None
    if sd <= _ROUNDING * abs(mean):
        return Spread(mean, sd, cv, None, None)
    scores = deviations / deviations.std()
    skewness, kurtosis = (float(np.mean(scores**power)) if count >= power else None for power in (3, 4))
    return Spread(mean, sd, cv, skewness, kurtosis)
