"""The 24-hour profile of rest, and the Rhythm Index drawn from it (Huang et al. 2018, eq. 5.1)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.hmm.chain import periodic
from circadiand.algorithms.hmm.kernels import by_state, table_of
from circadiand.algorithms.hmm.model import HARMONIC_DESIGN, REST, SLOTS, HarmonicModel

_SLOT_HOURS = 24 / SLOTS
_HOURS = (np.arange(SLOTS) + 0.5) * _SLOT_HOURS
_DIRECTIONS = np.exp(2j * np.pi * _HOURS / 24)


@dataclass(frozen=True, slots=True)
class Rhythm:
    ri: float
    rest_hours: float
    rest_centre_hours: float  # local clock time


@lru_cache(maxsize=8)
def transitions(model: HarmonicModel) -> Floats:
    """P(to | from) on entering each slot, indexed [slot, from, to]."""
    return table_of(np.array(model.coefficients, dtype=float), HARMONIC_DESIGN, by_state(model.means))


@lru_cache(maxsize=8)
def profile(model: HarmonicModel) -> Floats:
    """The state probabilities [slot, state] that repeat from one day to the next."""
    return periodic(transitions(model))


def leaving_rest(model: HarmonicModel) -> float:
    """The chance that 5 minutes of rest are followed by activity, over all of a day's rest."""
    resting = np.roll(profile(model)[:, REST], 1)
    return float(resting @ (1 - transitions(model)[:, REST, REST]) / resting.sum())


def model_rhythm(model: HarmonicModel) -> Rhythm:
    return rhythm_of(profile(model)[:, REST])


def rhythm_of(p_rest: Floats) -> Rhythm:
    """From the probability of rest in each slot. RI is 1 for rest at fixed hours, and 0 for a flat profile."""
    amount = float(p_rest.sum() * _SLOT_HOURS)
    centre = float(np.angle(p_rest @ _DIRECTIONS) * 24 / (2 * np.pi) % 24)
    distance = np.abs((_HOURS - centre + 12) % 24 - 12)
    share_inside = np.clip((amount / 2 - distance) / _SLOT_HOURS + 0.5, 0, 1)
    rest_inside = float(p_rest @ share_inside * _SLOT_HOURS)
    index = 24 / (24 - amount) * (rest_inside / amount - amount / 24)
    return Rhythm(min(max(index, 0.0), 1.0), amount, centre)
