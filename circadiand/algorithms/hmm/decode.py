"""What a fitted model says about a whole series: its likelihood, its states, and how many states suit it.

Every state is taken to be equally likely before the first bin.
"""

import math

import numpy as np

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.hmm.fit import fit_constant
from circadiand.algorithms.hmm.kernels import backward, by_state, densities_of, forward
from circadiand.algorithms.hmm.model import HarmonicModel
from circadiand.algorithms.hmm.rhythm import transitions

STATE_COUNTS = range(2, 6)


def log_likelihood(model: HarmonicModel, y: Floats, slots: Integers) -> float:
    """The plain log-likelihood, without the prior that `fit` adds."""
    densities, log_scale = _densities(model, y)
    return log_scale + forward(densities, slots, transitions(model), by_state(model.means))[0]


def smoothed(model: HarmonicModel, y: Floats, slots: Integers) -> Floats:
    """P(state | all observations), indexed [bin, state]."""
    densities, _ = _densities(model, y)
    _, joint = forward(densities, slots, transitions(model), by_state(model.means))
    backward(densities, slots, transitions(model), joint, by_state(model.means))
    return joint[1:]


def bic_by_states(y: Floats, slots: Integers) -> dict[int, float]:
    """The BIC for each number of states, with constant transitions as in Huang et al. 2018. The lowest is best."""
    price = math.log(np.count_nonzero(~np.isnan(y)))
    return {
        states: price * states * (states + 1) - 2 * log_likelihood(fit_constant(y, states), y, slots)
        for states in STATE_COUNTS
    }


def _densities(model: HarmonicModel, y: Floats) -> tuple[Floats, float]:
    return densities_of(y, by_state(model.means), by_state(model.sds))
