"""Melatonin onset from light alone: 7 hours before each minimum of the oscillator of Forger et al. 1999.

The state at the start is unknown, so the first week is repeated until the oscillator settles into it.
The oscillator cannot skip a gap, and darkness would shift it, so gaps get the light of the person's average day.
Each estimate says how much of the 72 hours behind it was filled, and there is none where that is too much.

>>> hours = np.arange(0.5, 7 * 24) % 24
>>> lux = np.where((hours > 7) & (hours < 23), 500.0, 0.0)
>>> round(daily_dlmo(lux, step_minutes=60, clock_hours=hours)[-1].clock_hours)
21
"""

import math

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.crests import crest_peaks
from circadiand.algorithms.phase.dlmo import Dlmo
from circadiand.algorithms.phase.oscillator import State, activation, integrate
from circadiand.algorithms.series import from_average_day, known_span, require_round_the_clock, varying
from circadiand.errors import InsufficientDataError

METHOD = "forger1999"
_DAY, _WEEK = 1440, 10080  # minutes
_ONSET_TO_MINIMUM = 420  # minutes from melatonin onset to the minimum of core temperature
_LEAST_HOURS = 48  # two days, so that one can fill the gaps of the other
_MOST_FILLED = 0.3  # beyond this share, an estimate would mostly repeat the average day
_LEAST_AMPLITUDE = 0.3  # it is about 1 in ordinary life, and near 0 there is no phase
_DIM_RATE = float(activation(np.array(10.0)))  # below a steady 10 lux the model takes weeks to respond
_EDGE_HOURS = 0.5  # a minimum this near an end may be only where the data stop
_SETTLED_A_DAY = 2e-4  # about 3 seconds of phase
_LONGEST_SETTLING_DAYS = 210  # an oscillator that has not settled by then is taken never to


def daily_dlmo(lux: Floats, step_minutes: int, clock_hours: Floats) -> list[Dlmo]:
    """One for each cycle with enough light data, oldest first. The first week's use all of that week."""
    lux = varying(lux, step_minutes, _LEAST_HOURS)
    require_round_the_clock(lux, clock_hours)
    span = known_span(lux)
    rates = np.repeat(from_average_day(activation(lux[span]), clock_hours[span]), step_minutes)
    filled = np.repeat(np.isnan(lux[span]), step_minutes)
    _, x = integrate(_settled(rates[: min(len(rates) // _DAY * _DAY, _WEEK)]), rates, 1 / 60)
    found = []
    for minimum in crest_peaks(-x, 1, _EDGE_HOURS):
        day, days = (float(filled[max(minimum - length, 0) : minimum].mean()) for length in (_DAY, 3 * _DAY))
        if minimum >= _ONSET_TO_MINIMUM and max(day, days) <= _MOST_FILLED and -x[minimum] >= _LEAST_AMPLITUDE:
            index, minute = divmod(minimum - _ONSET_TO_MINIMUM + span.start * step_minutes, step_minutes)
            hours = float(clock_hours[index]) + (minute + 0.5 - step_minutes / 2) / 60
            dim = rates[max(minimum - _WEEK, 0) : minimum].mean() < _DIM_RATE
            found.append(Dlmo(index, (hours + 24) % 24, days, bool(dim)))
    if not found:
        raise InsufficientDataError("no day has enough light data to place the rhythm")
    return found


def _settled(rates: Floats) -> State:
    """The state to which these whole days, repeated, lead back."""
    state, days = (1.0, 0.0, 0.0), len(rates) // _DAY
    for _ in range(_LONGEST_SETTLING_DAYS // days):
        before, (state, _x) = state, integrate(state, rates, 1 / 60)
        if math.dist(before, state) < _SETTLED_A_DAY * days:
            return state
    raise InsufficientDataError("the light is too dim or too irregular to hold the model to a 24-hour day")
