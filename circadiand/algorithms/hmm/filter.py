"""Live state probabilities: one step of the forward pass for each 5-minute bin."""

import math
from dataclasses import dataclass

import numpy as np

from circadiand.algorithms.hmm.kernels import densities_of
from circadiand.algorithms.hmm.model import HarmonicModel
from circadiand.algorithms.hmm.rhythm import profile, transitions


@dataclass(slots=True)
class StateFilter:
    """P(state now | everything so far). It keeps no history, so every step costs the same."""

    model: HarmonicModel
    probabilities: tuple[float, ...] | None = None  # None: all that is known is the time of day

    def update(self, slot: int, y: float | None) -> tuple[float, ...]:
        """Without an observation the probabilities move on by the transitions alone."""
        before = profile(self.model)[slot - 1] if self.probabilities is None else np.array(self.probabilities)
        density, _ = densities_of(
            np.array([math.nan if y is None else y], dtype=float), np.array(self.model.means), np.array(self.model.sds)
        )
        joint = before @ transitions(self.model)[slot] * density[0]
        self.probabilities = tuple((joint / joint.sum()).tolist())
        return self.probabilities
