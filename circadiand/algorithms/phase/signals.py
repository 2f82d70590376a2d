"""Prepares a day of minutes for the ARMAX model, as in Gil et al. 2013.

The range of light is compressed. Then each input gets a 15-minute running median, and is scaled to mean 0 and SD 1.
Short gaps are bridged by a straight line, after the median. A day with long or many gaps is refused.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import plausible
from circadiand.errors import InsufficientDataError

Input = Literal["rr", "light", "activity"]
LightScale = Literal["raw", "log", "power"]

DAY_MINUTES = 1440
MOST_FILLED = 0.2  # the share of a day that straight lines may stand for
LONGEST_GAP_MINUTES = 120  # a straight line over a longer gap could hide going to bed or rising
_MEDIAN_MINUTES = 15  # the paper's
_ROUNDING = 1e-9  # a relative change this small is floating-point error


@dataclass(frozen=True, slots=True)
class Preparation:
    inputs: tuple[Input, ...]
    light_scale: LightScale
    light_clip_lux: float | None

    def apply(self, signals: Mapping[str, Floats]) -> tuple[Floats, float]:
        """The last 24 hours as [input, minute], and the largest share of any input that was filled."""
        days = {name: plausible(signals.get(name, np.empty(0))[-DAY_MINUTES:]) for name in self.inputs}
        if "light" in days:
            days["light"] = self._compressed(days["light"])
        prepared = np.array([_standardised(name, day) for name, day in days.items()])
        return prepared, max(float(np.isnan(day).mean()) for day in days.values())

    def _compressed(self, lux: Floats) -> Floats:
        lux = np.clip(lux, 0, self.light_clip_lux)
        if self.light_scale == "log":
            return np.log10(lux + 1)
        return np.sqrt(lux) if self.light_scale == "power" else lux


def _standardised(name: str, day: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(day))
    if not len(known):
        raise InsufficientDataError(f"there is no {name} data")
    if len(day) < DAY_MINUTES or len(known) < (1 - MOST_FILLED) * DAY_MINUTES:
        wanted = f"needs 24 hours of {name}, {1 - MOST_FILLED:.0%} of it known"
        raise InsufficientDataError(f"{wanted}, and there are {len(known) // 6 / 10:g} hours")
    if (gap := int(np.diff(known, append=known[0] + DAY_MINUTES).max()) - 1) > LONGEST_GAP_MINUTES:
        raise InsufficientDataError(f"{name} has a gap of {gap} minutes; the limit is {LONGEST_GAP_MINUTES}")
    windows = sliding_window_view(np.pad(day, _MEDIAN_MINUTES // 2, "wrap"), _MEDIAN_MINUTES)
    smooth = np.interp(np.arange(DAY_MINUTES), known, np.nanmedian(windows[known], axis=1), period=DAY_MINUTES)
    if smooth.std() <= _ROUNDING * (1 + abs(smooth.mean())):
        raise InsufficientDataError(f"the 15-minute median of {name} never changes")
    return np.asarray((smooth - smooth.mean()) / smooth.std())
