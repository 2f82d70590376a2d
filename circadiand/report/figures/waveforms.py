"""The average day of skin temperature and of TAP (the index of temperature, activity and position).

Each figure draws the last 72 hours over the baseline.
"""

from collections.abc import Callable

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.series import known_mean
from circadiand.errors import InsufficientDataError
from circadiand.records import Setup
from circadiand.report import words
from circadiand.report.axes import SHARE, clock_axis, value_axis
from circadiand.report.chart import Axis, Chart, Figure
from circadiand.report.periods import Comparison
from circadiand.report.trace import Trace

_STEP_MINUTES = 30  # a mean of three days is ragged at a finer one
_NO_TEMPERATURE = "this period has no skin temperature from a worn logger"
_HOURS = 12 + (np.arange(1440 // _STEP_MINUTES) + 0.5) * _STEP_MINUTES / 60


def tap_waveform(comparison: Comparison, setup: Setup | None) -> Figure:
    curves, note = _curves(comparison, lambda trace: trace.tap, words.why_no_tap(setup))
    return _figure("TAP", curves, SHARE, note)


def temperature_waveform(comparison: Comparison) -> Figure:
    curves, note = _curves(comparison, lambda trace: trace.temperature, _NO_TEMPERATURE)
    values = np.concatenate(list(curves.values()))
    return _figure("Skin temperature in °C", curves, value_axis(np.nanmin(values), np.nanmax(values), 5), note)


def _curves(
    comparison: Comparison, channel: Callable[[Trace], Floats], if_absent: str
) -> tuple[dict[str, Floats], str]:
    """The curves of both periods, keyed by style, and a note that says why if one of them is absent."""
    curves, note, reason = {}, "", ""
    for style, name, period in (
        ("baseline", "baseline", comparison.baseline),
        ("now", "last 72 hours", comparison.recent),
    ):
        try:
            by_minute = known_mean(period().by_clock(channel), axis=0)
            curves[style] = _from_noon(by_minute, if_absent)
        except InsufficientDataError as error:
            reason, note = str(error), f"No curve for the {name}, because {error}."
    if not curves:
        raise InsufficientDataError(reason)
    return curves, note


def _from_noon(by_minute: Floats, if_absent: str) -> Floats:
    if np.isnan(by_minute).all():
        raise InsufficientDataError(if_absent)
    return known_mean(np.roll(by_minute, 720).reshape(-1, _STEP_MINUTES), axis=1)


def _figure(name: str, curves: dict[str, Floats], scale: Axis, note: str) -> Figure:
    ranges = (f"{style} {np.nanmin(curve):.1f} to {np.nanmax(curve):.1f}" for style, curve in curves.items())
    chart = Chart(f"{name} by time of day: {'; '.join(ranges)}.", clock_axis(12, 36, 6), scale, 160)
    for style, curve in curves.items():
        chart.line(style, _HOURS, curve)
    return Figure([chart], note)
