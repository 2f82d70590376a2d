"""The model's parameters, and the transition matrix they give at each time of day."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

BIN_SECONDS = 300
SLOTS = 288  # bins in 24 hours; slot 0 starts at local midnight
REST = 0  # states are ordered by mean

_ANGLES = 2 * np.pi * (np.arange(SLOTS) + 0.5) / SLOTS
HARMONIC_DESIGN: Floats = np.column_stack([np.ones(SLOTS), np.sin(_ANGLES), np.cos(_ANGLES)])


@dataclass(frozen=True, slots=True)
class HarmonicModel:
    """Gaussian states over the square root of the 5-minute mean count.

    `coefficients` holds (constant, sine, cosine) for each move between two different states, row by row.
    """

    means: tuple[float, ...]
    sds: tuple[float, ...]
    coefficients: tuple[float, ...]


def transition_table(coefficients: Floats, states: int) -> Floats:
    """P(to | from) on entering each slot, indexed [slot, from, to]."""
    logits = np.zeros((states, states, SLOTS))
    logits[~np.eye(states, dtype=bool)] = coefficients.reshape(states * (states - 1), -1) @ HARMONIC_DESIGN.T
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return np.ascontiguousarray((odds / odds.sum(axis=1, keepdims=True)).transpose(2, 0, 1))


@lru_cache(maxsize=8)
def transitions(model: HarmonicModel) -> Floats:
    return transition_table(np.array(model.coefficients), len(model.means))
