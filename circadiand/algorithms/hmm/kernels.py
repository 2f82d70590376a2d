"""The compiled loops. A missing observation is NaN and has emission probability 1."""

import math

import numpy as np

from circadiand.algorithms.compiled import compiled
from circadiand.algorithms.hmm.model import Floats, Integers

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@compiled
def forward(
    y: Floats, slots: Integers, table: Floats, means: Floats, sds: Floats, before: Floats
) -> tuple[float, Floats, Floats]:
    """Filter onward from `before`, the state probabilities one bin earlier.

    Returns the log-likelihood, P(state | observations so far), and each emission density divided by
    that of the observation.
    """
    states = len(means)
    filtered = np.empty((len(y), states))
    ratios = np.empty((len(y), states))
    log_scales = np.empty(states)
    for k in range(states):
        log_scales[k] = math.log(sds[k]) + _LOG_ROOT_TWO_PI
    log_likelihood = 0.0
    for t in range(len(y)):
        # Densities are taken relative to the largest, so that an outlier cannot underflow them all.
        peak = -math.inf
        for k in range(states):
            z = (y[t] - means[k]) / sds[k]
            ratios[t, k] = 0.0 if math.isnan(z) else -0.5 * z * z - log_scales[k]
            peak = max(peak, ratios[t, k])
        total = 0.0
        for k in range(states):
            predicted = 0.0
            for j in range(states):
                predicted += (filtered[t - 1, j] if t else before[j]) * table[slots[t], j, k]
            ratios[t, k] = math.exp(ratios[t, k] - peak)
            filtered[t, k] = predicted * ratios[t, k]
            total += filtered[t, k]
        for k in range(states):
            filtered[t, k] /= total
            ratios[t, k] /= total
        log_likelihood += math.log(total) + peak
    return log_likelihood, filtered, ratios


@compiled
def backward(
    y: Floats, slots: Integers, table: Floats, before: Floats, filtered: Floats, ratios: Floats
) -> tuple[Floats, Floats]:
    """Expected moves [slot, from, to], and each state's expected sums of 1, y and y squared."""
    states = len(before)
    moves = np.zeros(table.shape)
    sums = np.zeros((3, states))
    future = np.ones(states)
    weighted = np.empty(states)
    for t in range(len(y) - 1, -1, -1):
        for k in range(states):
            weighted[k] = ratios[t, k] * future[k]
            if not math.isnan(y[t]):
                share = filtered[t, k] * future[k]
                sums[0, k] += share
                sums[1, k] += share * y[t]
                sums[2, k] += share * y[t] * y[t]
        for j in range(states):
            future[j] = 0.0
            for k in range(states):
                step = table[slots[t], j, k] * weighted[k]
                future[j] += step
                moves[slots[t], j, k] += step * (filtered[t - 1, j] if t else before[j])
    return moves, sums
