"""Confidence intervals for RI and the amount of rest, by simulating the model and fitting it again.

This follows Huang et al. 2018. The intervals are Student's on the logit scale, which needs far fewer draws than
percentiles do. They are widened by any bias that the draws show.
"""

from typing import NamedTuple

import numpy as np
import scipy

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.hmm.fit import refitter
from circadiand.algorithms.hmm.model import HarmonicModel
from circadiand.algorithms.hmm.rhythm import model_rhythm
from circadiand.algorithms.hmm.simulate import simulate

_EDGE = 0.005  # keeps the logits of 0 and 1 finite


class RhythmIntervals(NamedTuple):
    """The 95% intervals, each as (low, high)."""

    ri: tuple[float, float]
    rest_hours: tuple[float, float]


def rhythm_intervals(model: HarmonicModel, y: Floats, slots: Integers, draws: int) -> RhythmIntervals:
    """For a model fitted to `y`, whose gaps each draw shares. The seed is fixed, so that results repeat."""
    rng, refit, gaps = np.random.default_rng(0), refitter(model, y, slots), np.isnan(y)
    models = [model]
    for _ in range(draws):
        drawn = np.where(gaps, np.nan, simulate(model, slots, rng)[1])
        models.append(HarmonicModel(model.means, model.sds, tuple(refit(drawn).tolist())))
    shares = np.array([(rhythm.ri, rhythm.rest_hours / 24) for rhythm in map(model_rhythm, models)])
    logits = np.log((shares + _EDGE) / (1 + _EDGE - shares))
    found, bias = logits[0], logits[1:].mean(axis=0) - logits[0]
    reach = scipy.special.stdtrit(draws - 1, 0.975) * logits[1:].std(axis=0, ddof=1)  # Student's t
    limits = np.array([found - np.maximum(bias, 0) - reach, found - np.minimum(bias, 0) + reach])
    ri, rest_hours = (np.clip((1 + 2 * _EDGE) / (1 + np.exp(-limits)) - _EDGE, 0, 1) * [1, 24]).T.tolist()
    return RhythmIntervals(tuple(ri), tuple(rest_hours))
