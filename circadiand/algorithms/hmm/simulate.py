"""Draw from a harmonic model."""

import numpy as np

from circadiand.algorithms.hmm.model import Floats, HarmonicModel, Integers, transitions
from circadiand.algorithms.hmm.rhythm import profile


def simulate(model: HarmonicModel, slots: Integers, rng: np.random.Generator) -> tuple[Integers, Floats]:
    """The states and observations of consecutive bins whose times of day are `slots`."""
    thresholds = transitions(model).cumsum(axis=2)[:, :, :-1]
    state = int(rng.choice(len(model.means), p=profile(model)[slots[0] - 1]))
    states = np.empty(len(slots), dtype=np.int64)
    for index, (slot, draw) in enumerate(zip(slots, rng.random(len(slots)), strict=True)):
        states[index] = state = int(np.searchsorted(thresholds[slot, state], draw))
    return states, rng.normal(np.array(model.means)[states], np.array(model.sds)[states])
