"""How far an RI could be off by chance, from simulating its model and fitting again (Huang et al. 2018)."""

import numpy as np

from circadiand.algorithms.hmm.fit import fit_transitions
from circadiand.algorithms.hmm.model import Floats, HarmonicModel, Integers
from circadiand.algorithms.hmm.rhythm import model_rhythm
from circadiand.algorithms.hmm.simulate import simulate

_REPLICATES = 30  # enough for an SD within about an eighth


def ri_sd(model: HarmonicModel, y: Floats, slots: Integers) -> float:
    """For a model whose transitions were fitted to `y`. The seed is fixed, so that results repeat."""
    rng, indices = np.random.default_rng(0), []
    for _ in range(_REPLICATES):
        drawn = np.where(np.isnan(y), np.nan, simulate(model, slots, rng)[1])
        indices.append(model_rhythm(fit_transitions(drawn, slots, model)).ri)
    return float(np.std(indices, ddof=1))
