"""Draws a random series from a harmonic model, as `uncertainty` needs."""

import numpy as np

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.hmm.chain import walk
from circadiand.algorithms.hmm.model import HarmonicModel
from circadiand.algorithms.hmm.rhythm import profile, transitions


def simulate(model: HarmonicModel, slots: Integers, rng: np.random.Generator) -> tuple[Integers, Floats]:
    """The states and observations of consecutive bins whose times of day are `slots`."""
    before = int(profile(model)[slots[0] - 1].cumsum()[:-1].searchsorted(rng.random(), side="right"))
    states = walk(transitions(model), slots, before, rng.random(len(slots)))
    return states, rng.normal(np.array(model.means)[states], np.array(model.sds)[states])
