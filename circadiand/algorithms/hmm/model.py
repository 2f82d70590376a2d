"""The model's parameters, and the times of day over which its transitions change."""

from dataclasses import dataclass

import numpy as np

from circadiand.algorithms.arrays import Floats

BIN_SECONDS = 300
SLOTS = 288  # bins in 24 hours; slot 0 starts at local midnight
STATES = 3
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
