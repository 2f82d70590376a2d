"""The compiled core of the fit: the forward and backward passes, the gradient, and a BFGS optimiser.

SciPy's optimiser is not used, because it spends longer between two evaluations than an evaluation takes, and
confidence intervals need thousands. A test checks that the two find the same optimum.

A missing observation is NaN and has density 1 in every state. Several functions take `means` only for its length,
which tells numba the number of states; see `by_state`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.compiled import compiled
from circadiand.algorithms.hmm.model import STATES

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_RESCALE_BELOW = 1e-100  # running products are scaled up below this, long before they could underflow
_LONGEST_STEP = 3.0  # in any one parameter; keeps the search in the basin where it began
_MOST_STEPS = 1000  # a safeguard against a search that never converges

ByState = tuple[float, ...] | Floats


class Problem(NamedTuple):
    """What stays fixed while `minimise` moves a point.

    A point holds the transition coefficients. If the states are fitted too, it then holds their means, and then
    the square root of each SD's excess over the floor, so that no step can take an SD below the floor.
    """

    y: Floats
    rows: Integers  # each observation's row of the design
    design: Floats  # [row, term]
    prior_mean: Floats
    prior_sd: float
    sd_floor: float
    means: ByState  # these two are used where the point has only coefficients
    sds: ByState


def by_state(values: Sequence[float] | Floats) -> ByState:
    """A tuple for the usual three states, and otherwise an array.

    numba knows a tuple's length and unrolls the loops over it, but would compile again for each other length.
    """
    return tuple(map(float, values)) if len(values) == STATES else np.array(values, dtype=float)


@compiled
def table_of(coefficients: Floats, design: Floats, means: ByState) -> Floats:
    """P(to | from), indexed [row of the design, from, to]."""
    (rows, terms), states = design.shape, len(means)
    table = np.empty((rows, states, states))
    for row in range(rows):
        at = 0
        for j in range(states):
            total = 0.0
            for k in range(states):
                odds = 1.0
                if k != j:
                    logit = 0.0
                    for term in range(terms):
                        logit += coefficients[at + term] * design[row, term]
                    odds, at = math.exp(logit), at + terms
                table[row, j, k] = odds
                total += odds
            for k in range(states):
                table[row, j, k] /= total
    return table


@compiled
def densities_of(y: Floats, means: ByState, sds: ByState) -> tuple[Floats, float]:
    """The density of each observation in each state, and the log of the factor that was taken out of them.

    Each bin's densities are divided by the largest, so that an outlier cannot make them all underflow.
    """
    states = len(means)
    densities, log_scale = np.empty((len(y), states)), 0.0
    log_sds = np.empty(states)
    for k in range(states):
        log_sds[k] = math.log(sds[k]) + _LOG_ROOT_TWO_PI
    for t in range(len(y)):
        peak = -math.inf
        for k in range(states):
            z = (y[t] - means[k]) / sds[k]
            densities[t, k] = 0.0 if math.isnan(z) else -0.5 * z * z - log_sds[k]
            peak = max(peak, densities[t, k])
        for k in range(states):
            densities[t, k] = 1.0 if densities[t, k] == peak else math.exp(densities[t, k] - peak)
        log_scale += peak
    return densities, log_scale


@compiled
def forward(densities: Floats, rows: Integers, table: Floats, means: ByState) -> tuple[float, Floats]:
    """The log-likelihood, and P(state | observations so far) up to a factor at each time.

    Row 0 is one bin earlier, when every state is equally likely.
    """
    length, states = len(densities), len(means)
    joint, log_likelihood, total = np.empty((length + 1, states)), 0.0, 1.0
    for k in range(states):
        joint[0, k] = 1 / states
    for t in range(length):
        row, total = np.uint64(rows[t]), 0.0
        for k in range(states):
            predicted = 0.0
            for j in range(states):
                predicted += joint[t, j] * table[row, j, k]
            joint[t + 1, k] = predicted * densities[t, k]
            total += joint[t + 1, k]
        if 0 < total < _RESCALE_BELOW:
            for k in range(states):
                joint[t + 1, k] /= total
            log_likelihood, total = log_likelihood + math.log(total), 1.0
    return log_likelihood + math.log(total), joint


@compiled
def _futures(densities: Floats, rows: Integers, table: Floats, means: ByState) -> tuple[Floats, Floats]:
    """P(later observations | state) up to a factor at each time, and its product with that time's density."""
    length, states = len(densities), len(means)
    future, weighted = np.ones((length + 1, states)), np.empty((length, states))
    for t in range(length - 1, -1, -1):
        row, total = np.uint64(rows[t]), 0.0
        for k in range(states):
            weighted[t, k] = densities[t, k] * future[t + 1, k]
            total += weighted[t, k]
        if 0 < total < _RESCALE_BELOW:
            for k in range(states):
                weighted[t, k] /= total
        for j in range(states):
            onward = 0.0
            for k in range(states):
                onward += table[row, j, k] * weighted[t, k]
            future[t, j] = onward
    return future, weighted


@compiled
def backward(densities: Floats, rows: Integers, table: Floats, joint: Floats, means: ByState) -> Floats:
    """Expected moves [row of the design, from, to]. Turns `joint` into P(state | all observations)."""
    length, states = len(densities), len(means)
    moves, (future, weighted) = np.zeros(table.shape), _futures(densities, rows, table, means)
    for t in range(length + 1):
        total = 0.0
        for j in range(states):
            total += joint[t, j] * future[t, j]
        scale = 1 / total if total else math.nan
        for j in range(states):
            share = joint[t, j] * scale
            joint[t, j] = share * future[t, j]
            if t < length:
                for k in range(states):
                    moves[np.uint64(rows[t]), j, k] += share * weighted[t, k]
    for row in range(len(table)):
        for j in range(states):
            for k in range(states):
                moves[row, j, k] *= table[row, j, k]
    return moves


@compiled
def loss(point: Floats, problem: Problem, held_densities: Floats) -> tuple[float, Floats]:
    """Minus the log posterior, and its exact gradient. If the states are fixed, a constant is left out."""
    states, first_mean = len(problem.means), len(problem.prior_mean)
    free = len(point) > first_mean
    densities, log_scale, sds = held_densities, 0.0, np.empty(states)
    if free:
        for k in range(states):
            sds[k] = problem.sd_floor + point[first_mean + states + k] ** 2
        densities, log_scale = densities_of(problem.y, point[first_mean : first_mean + states], sds)
    table = table_of(point, problem.design, problem.means)
    log_likelihood, posterior = forward(densities, problem.rows, table, problem.means)
    gradient, value = np.zeros(len(point)), -log_likelihood - log_scale
    _add_move_gradient(gradient, backward(densities, problem.rows, table, posterior, problem.means), table, problem)
    for at in range(first_mean):
        pull = (point[at] - problem.prior_mean[at]) / problem.prior_sd
        value += pull * pull / 2
        gradient[at] += pull / problem.prior_sd
    for k in range(states * free):
        mean, precision, first, second = point[first_mean + k], 1 / sds[k], 0.0, 0.0
        for t in range(len(problem.y)):
            z = (problem.y[t] - mean) * precision
            if not math.isnan(z):
                first += posterior[t + 1, k] * z
                second += posterior[t + 1, k] * (z * z - 1)
        gradient[first_mean + k] = -first * precision
        gradient[first_mean + states + k] = -second * precision * 2 * point[first_mean + states + k]
    return value, gradient


@compiled
def _add_move_gradient(gradient: Floats, moves: Floats, table: Floats, problem: Problem) -> None:
    states, design, terms = len(problem.means), problem.design, problem.design.shape[1]
    for row in range(len(design)):
        at = 0
        for j in range(states):
            leaving = 0.0
            for k in range(states):
                leaving += moves[row, j, k]
            for k in range(states):
                if k != j:
                    shortfall = leaving * table[row, j, k] - moves[row, j, k]
                    for term in range(terms):
                        gradient[at + term] += shortfall * design[row, term]
                    at += terms


@compiled
def minimise(point: Floats, inverse: Floats, problem: Problem, tolerance: float) -> None:
    """BFGS, until a step promises less than `tolerance`. `point` and the `inverse` Hessian are updated in place."""
    size = len(point)
    held_densities, _ = densities_of(problem.y, problem.means, problem.sds)
    value, gradient = loss(point, problem, held_densities)
    trial, change = np.empty(size), np.empty(size)
    for _step in range(_MOST_STEPS):
        direction = inverse @ gradient
        slope, length = direction @ gradient, 1.0
        if not slope > tolerance:
            return
        for at in range(size):
            length = min(length, _LONGEST_STEP / max(abs(direction[at]), _LONGEST_STEP))
        while True:
            for at in range(size):
                trial[at] = point[at] - length * direction[at]
            new_value, new_gradient = loss(trial, problem, held_densities)
            if new_value <= value - 1e-4 * length * slope and math.isfinite(new_gradient @ new_gradient):
                break
            length /= 4
            if length < 1e-12:
                return
        for at in range(size):
            direction[at], change[at], point[at] = trial[at] - point[at], new_gradient[at] - gradient[at], trial[at]
        value, gradient = new_value, new_gradient
        _learn_curvature(inverse, direction, change)


@compiled
def _learn_curvature(inverse: Floats, step: Floats, change: Floats) -> None:
    curvature = step @ change
    if curvature > 1e-12:
        expected = inverse @ change
        outer = (1 + change @ expected / curvature) / curvature
        for a in range(len(step)):
            for b in range(len(step)):
                inverse[a, b] += outer * step[a] * step[b] - (expected[a] * step[b] + step[a] * expected[b]) / curvature
