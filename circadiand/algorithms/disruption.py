"""How 24 hours of activity differ from a person's usual days. docs/alerts.md has the evidence for each measure.

Every series here is the square root of the 5-minute mean count, in time order, with NaN where the logger was not
worn. It is divided by the person's usual level, so the unit of the counts does not matter. No score depends on
the time of day, so a trip or a night shift moves none of them for longer than the day of the change.

A night of constant stirring scores far worse than the usual nights:

>>> slots = np.arange(SLOTS)
>>> days = np.where(slots < 96, 1, 15) * np.random.default_rng(0).uniform(0.5, 1.5, (7, SLOTS))
>>> usual = UsualDay.of(days, slots, trusts_stillness=True)
>>> usual.scores(days[0], slots).night < 1, usual.scores(np.maximum(days[0], 8), slots).night > 3
(True, True)
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.hmm.model import SLOTS
from circadiand.algorithms.series import known_mean, runs
from circadiand.records import Scores

_HOUR = SLOTS // 24
# These were chosen on the Simula recordings with changes added to them; see benchmarks/alerts.py.
_NIGHT, _DAY = 13 * _HOUR // 2, 7 * _HOUR
_LEAST_SEEN = 0.6  # of the 24 hours, of the night, and of the time for which the person is usually up
_LEVEL_QUANTILE, _PACE_QUANTILE = 0.75, 0.9
_SMOOTHING_BINS = 3  # a running median this long removes a turn in bed, and keeps a 10-minute waking
_FRAGMENT_LAGS = range(3, 15)  # 15 to 70 minutes
_REST_LEVEL, _UP_LEVEL = 0.15, 0.3  # as shares of the usual level
_REST_SOFTNESS = 0.075  # rest fades in over about this much activity, so that noise at the limit counts for little
_LOG_OFFSET, _PACE_OFFSET = 0.2, 0.03  # so that the logarithm of next to nothing does not swamp the rest
_GAP_IN_SEARCH = 0.2  # more than a night has and less than a day, so that a charger's hours do not win
_SET_DOWN_BINS, _SET_DOWN_TREMOR, _SET_DOWN_BETWEEN = 9, 0.004, 0.4
# A week shows a person's variability poorly, so it is blended with the median of the 39 Simula participants'.
_COHORT_SDS = Scores(night=0.068, day=0.068, fragmentation=0.066, pace=0.09, time_up=0.073)
_COHORT_WEIGHT_DAYS = 10
_PACE = Scores._fields.index("pace")
_BASELINE_STEP = 6 * _HOUR  # between the 24-hour windows from which the usual means and SDs are taken


@dataclass(frozen=True, slots=True)
class UsualDay:
    """What a person's baseline days were like. The profiles are by 5-minute slot of the clock, from midnight."""

    level: float
    pace: float  # the activity that is passed in a tenth of the day, as a share of `level`
    trusts_stillness: bool  # the logger senses wear, so a still patient cannot be a logger that was set down
    profile: tuple[float, ...]
    up_profile: tuple[float, ...]  # how often the person was up
    effort_profile: tuple[float, ...]  # the mean activity beyond what a person has in bed
    means: tuple[float, ...] = ()  # of each measure, in the order of `Scores`
    sds: tuple[float, ...] = ()

    @classmethod
    def of(cls, days: Floats, slots: Integers, *, trusts_stillness: bool) -> "UsualDay":
        """`days` has a row of 24 hours for each day, and `slots` says what time of day each column is."""
        level = max(float(np.nanquantile(days, _LEVEL_QUANTILE)), float(np.nanmean(days)))
        series = days.ravel() / level
        pace = float(np.exp(np.mean([np.log(_pace(day) + _PACE_OFFSET) for day in days / level])))
        smooth = _smoothed(series)
        profiles = (series * level, np.where(np.isnan(smooth), np.nan, smooth > _UP_LEVEL), _effort(series))
        usual = cls(level, pace, trusts_stillness, *(_by_slot(values, slots) for values in profiles))
        looped, looped_slots = np.r_[days.ravel(), days[0]], np.tile(slots, len(days) + 1)
        windows = [slice(start, start + SLOTS) for start in range(0, days.size, _BASELINE_STEP)]
        measured = np.array([usual._measures(looped[window], looped_slots[window]) for window in windows])
        means = known_mean(measured, axis=0)
        squares = len(days) * np.nan_to_num(known_mean((measured - means) ** 2, axis=0))
        pooled = (squares + _COHORT_WEIGHT_DAYS * np.array(_COHORT_SDS) ** 2) / (len(days) - 1 + _COHORT_WEIGHT_DAYS)
        # Pace differs most between people: one who does sport on some days must keep their own, wider SD.
        pooled[_PACE] = max(pooled[_PACE], squares[_PACE] / (len(days) - 1))
        # A measure that no baseline day showed is taken from the average day, in which gaps are bridged.
        means = np.where(np.isnan(means), usual._measures(np.array(usual.profile)[slots], slots), means)
        return replace(usual, means=tuple(means.tolist()), sds=tuple(np.sqrt(pooled).tolist()))

    def scores(self, day: Floats, slots: Integers) -> Scores:
        """Each measure of those 24 hours in SDs from the usual, with worse positive."""
        found = ((self._measures(day, slots) - self.means) / self.sds).tolist()
        return Scores(*(None if math.isnan(score) else score for score in found))

    def share_of_usual_activity(self, day: Floats, slots: Integers) -> float | None:
        """The activity in what was seen of those 24 hours, over what is usual then. None if too little was seen."""
        effort, usual = _effort(day / self.level), np.array(self.effort_profile)[slots]
        expected = usual[~np.isnan(effort)].sum()
        return float(np.nansum(effort) / expected) if expected > _LEAST_SEEN * usual.sum() else None

    def _measures(self, day: Floats, slots: Integers) -> Floats:
        """In the order of `Scores`, with NaN for each that needs hours which were not seen."""
        if np.isfinite(day).mean() < _LEAST_SEEN:
            return np.full(len(Scores._fields), np.nan)
        activity = day / self.level
        pace = _pace(activity) + _PACE_OFFSET
        # A livelier logger or day would otherwise make the night look busier too.
        activity = activity / max(pace / self.pace, 1)
        activity = activity if self.trusts_stillness else _without_set_down(activity)
        smooth = np.minimum(_smoothed(activity), 1)
        seen, usually_up = ~np.isnan(smooth), np.array(self.up_profile)[slots]
        night = math.sqrt(_least_mean(smooth**2, _NIGHT))
        if usually_up[seen].sum() < _LEAST_SEEN * usually_up.sum():
            return np.array([night, *[np.nan] * 4])
        rest = math.sqrt(_least_mean(0.5 - 0.5 * np.tanh((activity - _REST_LEVEL) / _REST_SOFTNESS), _DAY))
        logs = np.log(smooth + _LOG_OFFSET)
        fragmentation = math.sqrt(np.nanmean(np.concatenate([logs[lag:] - logs[:-lag] for lag in _FRAGMENT_LAGS]) ** 2))
        time_down = (usually_up[seen].sum() - (smooth > _UP_LEVEL).sum()) / SLOTS
        return np.array([night, rest, fragmentation, -math.log(pace), time_down])


def _pace(activity: Floats) -> float:
    known = np.sort(activity[~np.isnan(activity)])
    return float(known[int(_PACE_QUANTILE * len(known))])


def _effort(activity: Floats) -> Floats:
    return np.maximum(activity - _UP_LEVEL, 0)


def _smoothed(values: Floats) -> Floats:
    """The running median of the known values, which leaves the gaps as they are."""
    padding = np.full(_SMOOTHING_BINS // 2, np.nan)
    windows = np.sort(sliding_window_view(np.concatenate([padding, values, padding]), _SMOOTHING_BINS))
    known, rows = np.isfinite(windows).sum(axis=1), np.arange(len(values))
    return np.where(np.isnan(values), np.nan, (windows[rows, (known - 1) // 2] + windows[rows, known // 2]) / 2)


def _without_set_down(activity: Floats) -> Floats:
    """Leaves out 45 minutes or more of perfect stillness that have brisk activity on both sides.

    That is more often a logger taken off for a bath or for sport than a nap, and too short for the wear detector.
    """
    kept = activity.copy()
    for first, last in runs(np.abs(np.diff(activity**2)) <= _SET_DOWN_TREMOR):
        sides = activity[max(first - 2, 0) : first], activity[last + 1 : last + 3]
        if last - first + 1 >= _SET_DOWN_BINS and all((side > _SET_DOWN_BETWEEN).any() for side in sides):
            kept[first : last + 1] = np.nan
    return kept


def _least_mean(values: Floats, length: int) -> float:
    """The lowest mean of any stretch of that length, round the clock. Values are from 0 to 1.

    In the search alone, a gap counts as fairly low. So if the night was not seen, the answer is NaN and not
    a calm afternoon.
    """
    looped = np.concatenate([values, values[: length - 1]])
    totals = np.concatenate([[0], np.cumsum(np.where(np.isnan(looped), _GAP_IN_SEARCH, looped))])
    start = int((totals[length:] - totals[:-length]).argmin())
    stretch = looped[start : start + length]
    known = stretch[~np.isnan(stretch)]
    return float(known.mean()) if len(known) >= _LEAST_SEEN * length else math.nan


def _by_slot(series: Floats, slots: Integers) -> tuple[float, ...]:
    """The mean of whole days by time of day. An hour that is never worn is bridged, so that JSON can hold it."""
    means = known_mean(series.reshape(-1, SLOTS), axis=0)
    seen = ~np.isnan(means)
    return tuple(np.interp(np.arange(SLOTS), slots[seen], means[seen], period=SLOTS).tolist())
