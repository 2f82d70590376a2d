"""The nonparametric measures (IS, IV, RA, L5 and M10) and the average day of each channel, and of TAP.

`algorithms.nonparametric` and `algorithms.tap` explain them.
"""

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.nonparametric import Extremes, Stability, extremes, function_index, stability
from circadiand.algorithms.series import known_mean
from circadiand.algorithms.tap import BIN_SECONDS, tap_in_retrospect
from circadiand.engine.measures.minutes import Minutes
from circadiand.engine.measures.section import Section, attempt, joined
from circadiand.errors import InsufficientDataError

WAVEFORM_MINUTES = BIN_SECONDS // 60


def nonparametric(minutes: Minutes) -> Section:
    """The measures of activity, with those of temperature and position as sections inside."""
    others = {"temperature": minutes.temperature, "position": minutes.position}
    return joined(
        _indices(minutes.wall(minutes.activity), 60, "activity"),
        {name: _indices(minutes.wall(values), 60, name) for name, values in others.items()},
    )


def tap(minutes: Minutes) -> Section:
    found = attempt(("days", "inputs"), lambda: tap_days(minutes))
    days = found.pop("days")
    indices = _indices(np.full((1, 1440), np.nan) if days is None else days, WAVEFORM_MINUTES, "TAP")
    parts = indices["is"], indices["iv"], indices["ra"]
    return joined({"cfi": None if None in parts else function_index(*parts)}, found, indices)


def tap_days(minutes: Minutes) -> tuple[Floats, str]:
    """TAP as [day, minute], with each 10-minute value repeated, and the letters of the inputs that went in."""
    values, inputs = tap_in_retrospect(
        *(_bins(minutes.wall(channel)) for channel in (minutes.warmth, minutes.motion, minutes.position))
    )
    return np.repeat(values, WAVEFORM_MINUTES, axis=1), inputs


def _indices(days: Floats, bin_minutes: int, channel: str) -> Section:
    def present() -> Floats:
        if np.isnan(days).all():
            raise InsufficientDataError(f"there is no worn {channel}")
        return days

    return joined(
        attempt(Stability, lambda: stability(present(), bin_minutes)),
        attempt(Extremes, lambda: extremes(present())),
        attempt(["waveform"], lambda: [known_mean(_bins(present()), axis=0)]),
        {"bin_minutes": bin_minutes},
    )


def _bins(days: Floats) -> Floats:
    return known_mean(days.reshape(len(days), -1, WAVEFORM_MINUTES), axis=2)
