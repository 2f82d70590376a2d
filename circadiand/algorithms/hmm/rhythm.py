"""The 24-hour profile of rest, and the Rhythm Index drawn from it (Huang et al. 2018, eq. 5.1)."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from circadiand.algorithms.hmm.model import REST, SLOTS, Floats, HarmonicModel, transitions

_SLOT_HOURS = 24 / SLOTS


@dataclass(frozen=True, slots=True)
class Rhythm:
    ri: float
    rest_hours: float
    rest_centre_hours: float  # local clock time


def profile(model: HarmonicModel) -> Floats:
    """The state probabilities [slot, state] that repeat from one day to the next."""
    table = transitions(model)
    states = len(model.means)
    whole_day = reduce(np.matmul, table)
    current = np.linalg.solve((np.eye(states) - whole_day + 1).T, np.ones(states))
    probabilities = np.empty((SLOTS, states))
    for slot, matrix in enumerate(table):
        probabilities[slot] = current = current @ matrix
    return probabilities


def model_rhythm(model: HarmonicModel) -> Rhythm:
    return rhythm_of(profile(model)[:, REST])


def rhythm_of(p_rest: Floats) -> Rhythm:
    """RI is 1 for rest at the same hours every day and 0 for rest at no particular time."""
    hours = (np.arange(SLOTS) + 0.5) * _SLOT_HOURS
    amount = float(p_rest.sum() * _SLOT_HOURS)
    centre = float(np.angle(p_rest @ np.exp(2j * np.pi * hours / 24)) * 24 / (2 * np.pi) % 24)
    distance = np.abs((hours - centre + 12) % 24 - 12)
    share_inside = np.clip((amount / 2 - distance) / _SLOT_HOURS + 0.5, 0, 1)
    rest_inside = float(p_rest @ share_inside * _SLOT_HOURS)
    index = 24 / (24 - amount) * (rest_inside / amount - amount / 24)
    return Rhythm(min(max(index, 0.0), 1.0), amount, centre)
