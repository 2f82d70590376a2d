"""Three measures of how broken one day's rest and activity are, against the person's usual days.

- Night: activity in the quietest 6 hours.
- Day: the share of rest in the most active 10 hours.
- Fragmentation: how much activity changes within an hour, over the whole day.

Both windows may slide 3 hours from their usual place, so a late night is not a bad one. Activity is
taken relative to the person's usual level, so the kind of count matters little. docs/alerts.md has the evidence.
"""

from dataclasses import dataclass

import numpy as np

from circadiand.algorithms.hmm.model import SLOTS, Floats

Measures = tuple[float, float, float]  # night, day, fragmentation

_HOUR = SLOTS // 24
_NIGHT, _DAY, _SLIDE = 6 * _HOUR, 10 * _HOUR, 3 * _HOUR
_LEAST_OF_A_DAY, _LEAST_OF_A_WINDOW = 0.6, 0.75
_LEVEL_QUANTILE = 0.75
_HIGHEST_LEVEL = 1.2  # getting up counts, and how briskly does not
_REST_LEVEL, _REST_SOFTNESS = 0.15, 0.0375
_LOG_OFFSET = 0.2
# A week shows a person's variability poorly, so it is blended with the median of 39 people's.
_COHORT_SDS = np.array([0.048, 0.103, 0.053])
_COHORT_WEIGHT_DAYS = 10


@dataclass(frozen=True, slots=True)
class UsualDay:
    """A day is the square root of the 5-minute mean count by slot of the clock, NaN where it is not known."""

    level: float
    night_start: int
    day_start: int
    profile: tuple[float, ...] = ()
    means: Measures = (0, 0, 0)
    sds: Measures = (1, 1, 1)

    @classmethod
    def of(cls, days: Floats) -> "UsualDay":
        level = max(float(np.nanquantile(days, _LEVEL_QUANTILE)), float(np.nanmean(days)))
        known = np.isfinite(days).sum(axis=0)
        seen = np.flatnonzero(known)  # an hour that is never worn is bridged, so that JSON can hold the profile
        profile = np.interp(np.arange(SLOTS), seen, np.nansum(days, axis=0)[seen] / known[seen], period=SLOTS)
        night, day = np.argmin(_window_means(profile, _NIGHT)), np.argmax(_window_means(profile, _DAY))
        unscaled = cls(level, int(night), int(day))
        measured = np.array([found for one in days if (found := unscaled.scores(one))]).reshape(-1, 3)
        own = max(len(measured) - 1, 0)
        means = measured.mean(axis=0) if len(measured) else np.array(unscaled.scores(profile) or unscaled.means)
        squares = ((measured - means) ** 2).sum(axis=0)
        sds = np.sqrt((squares + _COHORT_WEIGHT_DAYS * _COHORT_SDS**2) / (own + _COHORT_WEIGHT_DAYS))
        return cls(level, int(night), int(day), tuple(profile.tolist()), tuple(means.tolist()), tuple(sds.tolist()))

    def scores(self, day: Floats) -> Measures | None:
        """In SDs, with worse positive. None unless both the night and the day were seen."""
        if np.isfinite(day).mean() < _LEAST_OF_A_DAY:
            return None
        activity = day / self.level
        resting = 0.5 - 0.5 * np.tanh((activity - _REST_LEVEL) / (2 * _REST_SOFTNESS))
        night = _least_nearby(np.minimum(activity, _HIGHEST_LEVEL) ** 2, _NIGHT, self.night_start)
        rest = _least_nearby(resting, _DAY, self.day_start)
        if night is None or rest is None:
            return None
        logs = np.log(activity + _LOG_OFFSET)
        changes = np.nanmean([(logs - np.roll(logs, lag)) ** 2 for lag in range(1, _HOUR + 1)])
        scores: Measures = tuple(((np.sqrt([night, rest, changes]) - self.means) / self.sds).tolist())
        return scores


def _window_means(values: Floats, length: int) -> Floats:
    """By starting slot, round the clock."""
    windows = np.lib.stride_tricks.sliding_window_view(np.r_[values, values[: length - 1]], length)
    known = np.isfinite(windows).sum(axis=1)
    return np.asarray(np.nansum(windows, axis=1) / np.where(known >= _LEAST_OF_A_WINDOW * length, known, np.nan))


def _least_nearby(values: Floats, length: int, usual_start: int) -> float | None:
    means = _window_means(values, length)[(usual_start + np.arange(-_SLIDE, _SLIDE + 1)) % SLOTS]
    return None if np.isnan(means).all() else float(np.nanmin(means))
