"""Cosinor: the 24-hour cosine that best fits a series, as in Fossion et al. 2017, PLoS ONE 12: e0181762.

The cosine's mean level is called the mesor, and the time of its peak the acrophase. Gaps are left out of the fit.

Neighbouring minutes are far from independent, which makes the textbook confidence intervals several times too narrow.
Ours come from fitting again with each 24 hours left out in turn, so only whole days are taken as independent.

>>> hours = np.arange(0.5, 72) % 24
>>> found = cosinor(100 + 40 * np.cos(np.pi / 12 * (hours - 15)), step_minutes=60, clock_hours=hours)
>>> round(found.mesor), round(found.amplitude), round(found.acrophase_hours)
(100, 40, 15)
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.series import require_round_the_clock, varying
from circadiand.errors import InsufficientDataError

Interval = tuple[float, float]

PERIOD_RANGE_HOURS = (20.0, 28.0)  # the range usually called circadian
_LEAST_HOURS = 18  # three quarters of a cycle
_LEAST_DAYS = 2.5  # intervals and a fitted period need several days to compare
_WORST_CONDITION = 1e6  # beyond this condition number the data do not tell the terms apart


@dataclass(frozen=True, slots=True)
class FittedPeriod:
    """A single cosine whose period is free."""

    period_hours: float
    amplitude: float
    acrophase_hours: float  # clock time of the peak nearest the middle of the data
    r_squared: float


@dataclass(frozen=True, slots=True)
class Cosinor:
    """The 24-hour fit. Intervals are 95%, and None with too few days."""

    mesor: float
    amplitude: float
    acrophase_hours: float  # clock time
    r_squared: float  # with the 12-hour term, if there is one
    mesor_interval: Interval | None
    amplitude_interval: Interval | None
    acrophase_interval: Interval | None  # earliest and latest, maybe across midnight; None if there may be no rhythm
    amplitude_12h: float | None
    acrophase_12h_hours: float | None  # the first of its two peaks after midnight
    fitted: FittedPeriod | None  # None with too few days, or if the best period is at an end of the range

    def curve(self, clock_hours: Floats) -> Floats:
        curve: Floats = self.mesor + self.amplitude * np.cos(np.pi / 12 * (clock_hours - self.acrophase_hours))
        if self.amplitude_12h is not None and self.acrophase_12h_hours is not None:
            curve += self.amplitude_12h * np.cos(np.pi / 6 * (clock_hours - self.acrophase_12h_hours))
        return curve


def cosinor(values: Floats, step_minutes: float, clock_hours: Floats, *, twelve_hour: bool = False) -> Cosinor:
    values = varying(values, step_minutes, _LEAST_HOURS)
    require_round_the_clock(values, clock_hours)
    known = np.flatnonzero(~np.isnan(values))
    y, hours = values[known], np.unwrap(clock_hours, period=24)[known]
    design = _design(hours, (24, 12) if twelve_hour else (24,))
    if np.linalg.cond(design.T @ design) > _WORST_CONDITION:
        raise InsufficientDataError("too few different times of day have data")
    terms, r_squared = _fit(design, y)
    amplitude, acrophase = _polar(terms[1:3], 24)
    days = ((known - known[0]) * step_minutes // 1440).astype(np.int64)
    # Days with little data count for less.
    effective_days = len(y) ** 2 / float(np.square(np.bincount(days)).sum())
    enough = effective_days >= _LEAST_DAYS
    left_out = _changes_without_each_day(design, y - design @ terms, days) if enough else None
    level, size, timing = (None, None, None) if left_out is None else _intervals(terms, left_out, effective_days)
    amplitude_12h, acrophase_12h = _polar(terms[3:], 12) if twelve_hour else (None, None)
    fitted = _fit_period(y, hours) if enough else None
    return Cosinor(
        float(terms[0]), amplitude, acrophase, r_squared, level, size, timing, amplitude_12h, acrophase_12h, fitted
    )


def _design(hours: Floats, periods: tuple[float, ...]) -> Floats:
    waves = [wave(2 * np.pi / period * hours) for period in periods for wave in (np.cos, np.sin)]
    return np.stack([np.ones_like(hours), *waves], axis=-1)


def _fit(design: Floats, y: Floats) -> tuple[Floats, float]:
    terms = np.linalg.lstsq(design, y)[0].astype(np.float64)
    return terms, max(float(1 - np.var(y - design @ terms) / np.var(y)), 0.0)


def _polar(pair: Floats, period: float) -> tuple[float, float]:
    """The amplitude, and the time of the first peak."""
    return math.hypot(*pair), (math.atan2(pair[1], pair[0]) / math.tau + 1) % 1 * period


def _changes_without_each_day(design: Floats, residuals: Floats, days: Integers) -> Floats | None:
    """How far the terms move when each day is left out, in a row for each day. None if one day decides the fit."""
    cuts = np.flatnonzero(np.diff(days)) + 1
    parts = list(zip(np.split(design, cuts), np.split(residuals, cuts), strict=True))
    others = design.T @ design - np.array([rows.T @ rows for rows, _ in parts])
    if np.linalg.cond(others).max() > _WORST_CONDITION:
        return None
    pulls = np.array([rows.T @ errors for rows, errors in parts])
    return np.linalg.solve(others, pulls[..., None])[..., 0].astype(np.float64)


def _intervals(terms: Floats, changes: Floats, days: float) -> tuple[Interval, Interval, Interval | None]:
    """The jackknife intervals of the mesor, the amplitude and the acrophase."""
    student = scipy.special.stdtrit(days - 1, 0.975)
    amplitude, acrophase = _polar(terms[1:3], 24)
    cos, sin = math.cos(acrophase * math.pi / 12), math.sin(acrophase * math.pi / 12)
    # Rotated so that one direction changes only the amplitude, and the other only the acrophase.
    turned = changes[:, :3] @ np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    level, along, across = (student * np.sqrt(np.square(turned).sum(axis=0) * (days - 1) / days)).tolist()
    mesor, timing = float(terms[0]), None
    if amplitude > max(along, across):
        margin = math.asin(across / amplitude) * 12 / math.pi
        timing = (acrophase - margin + 24) % 24, (acrophase + margin) % 24
    return (mesor - level, mesor + level), (max(amplitude - along, 0.0), amplitude + along), timing


def _fit_period(y: Floats, hours: Floats) -> FittedPeriod | None:
    middle = float(hours.mean())
    period = _best_period(y, hours - middle)
    if period in PERIOD_RANGE_HOURS:
        return None
    terms, r_squared = _fit(_design(hours - middle, (period,)), y)
    amplitude, peak = _polar(terms[1:], period)
    return FittedPeriod(period, amplitude, (middle + math.remainder(peak, period)) % 24, r_squared)


def _best_period(y: Floats, hours: Floats) -> float:
    """Searches on hourly means, weighted by their counts, with ever finer grids."""
    _, hour, counts = np.unique(np.floor(hours), return_inverse=True, return_counts=True)
    times, sums = np.bincount(hour, hours) / counts, np.bincount(hour, y - y.mean())
    # The peak narrows as the recording lengthens; the first grid must not step over it.
    periods = np.linspace(*PERIOD_RANGE_HOURS, 17 + int(np.ptp(hours) / 12))
    for _ in range(3):
        designs = _design(times / periods[:, None], (1,))
        pulls = (sums @ designs)[..., None]
        normal = (designs.mT * counts) @ designs + 1e-9 * np.eye(3)
        best = int((pulls * np.linalg.solve(normal, pulls)).sum(axis=(1, 2)).argmax())
        period = float(periods[best])
        periods = np.linspace(periods[max(best - 1, 0)], periods[min(best + 1, len(periods) - 1)], 17)
    return period
