"""Penalised maximum likelihood for the harmonic model.

Plain maximum likelihood has many near-equal optima with very different RI. Three things pin it down:
a floor under each state's SD, so that no state collapses onto the zeros; a wide normal prior on the
transition coefficients, so that moves never seen stay finite; and reaching that objective through
stiffer ones with fewer optima, so that the start is forgotten. docs/methods.md has the evidence.
"""

from typing import NamedTuple

import numpy as np

from circadiand.algorithms.hmm.kernels import backward, forward
from circadiand.algorithms.hmm.model import (
    HARMONIC_DESIGN,
    SLOTS,
    Floats,
    HarmonicModel,
    Integers,
    transition_table,
    transitions,
)
from circadiand.errors import InsufficientDataError

STATES = 3
MIN_CLOCK_COVERAGE = 0.8  # one daily harmonic bridges a few unseen hours, but not a night


class _Stage(NamedTuple):
    sd_floor: float  # in SDs of the observations
    prior_sd: float  # in logits


_STAGES = (_Stage(0.6, 1.0), _Stage(0.22, 2.0), _Stage(0.22, 10.0))
_MOVES = ~np.eye(STATES, dtype=bool)
_PRIOR_MEAN = np.tile([-3.0, 0.0, 0.0], _MOVES.sum())  # states last about an hour, at any time of day
_ANY_STATE = np.full(STATES, 1 / STATES)
_LOGIT_LIMIT = 40.0  # keeps every transition probability far above underflow
# The optimiser sees means, log SDs and coefficients in these units, which even out the curvature.
_UNITS = np.r_[np.full(2 * STATES, 0.1), np.ones(len(_PRIOR_MEAN))]


def fit(y: Floats, slots: Integers, start: HarmonicModel | None = None) -> HarmonicModel:
    """Fit states and transitions to consecutive bins `y`, whose times of day are `slots`."""
    _require_every_hour(y, slots)
    spread = float(np.nanstd(y))
    if spread <= 1e-9 * np.nanmax(y):
        raise InsufficientDataError("the activity count never changes")
    if start is None:
        means = np.nanquantile(y, [0.15, 0.55, 0.9]) + spread * np.array([-0.1, 0, 0.1])
        start = HarmonicModel(tuple(means), (spread / 2,) * STATES, tuple(_PRIOR_MEAN))
    vector = _pack(start, spread)
    for stage in _STAGES:
        low = np.repeat([-np.inf, np.log(stage.sd_floor)], STATES)
        high = np.repeat([np.inf, np.log(10.0)], STATES)
        vector = _maximise(vector, y / spread, slots, stage.prior_sd, low, high)
    return _unpack(vector, spread)


def fit_transitions(y: Floats, slots: Integers, states_of: HarmonicModel) -> HarmonicModel:
    """Fit the transitions alone, so that "rest" means what it does in `states_of`.

    That model's own transitions are not used, and so cannot pull the result toward its rhythm.
    """
    _require_every_hour(y, slots)
    vector = _pack(HarmonicModel(states_of.means, states_of.sds, tuple(_PRIOR_MEAN)), 1.0)
    held = vector[: 2 * STATES]
    for stage in _STAGES[1:]:
        vector = _maximise(vector, y, slots, stage.prior_sd, held, held)
    return _unpack(vector, 1.0)


def log_likelihood(model: HarmonicModel, y: Floats, slots: Integers) -> float:
    """Without the penalty, and with every state equally likely before the first bin."""
    return forward(y, slots, transitions(model), np.array(model.means), np.array(model.sds), _ANY_STATE)[0]


def penalised_loss(vector: Floats, y: Floats, slots: Integers, prior_sd: float) -> tuple[float, Floats]:
    """Minus the log posterior of (means, log SDs, coefficients), and its exact gradient."""
    means, sds, coefficients = vector[:STATES], np.exp(vector[STATES : 2 * STATES]), vector[2 * STATES :]
    table = transition_table(coefficients, STATES)
    likelihood, filtered, ratios = forward(y, slots, table, means, sds, _ANY_STATE)
    moves, (weight, total, squares) = backward(y, slots, table, _ANY_STATE, filtered, ratios)
    surplus = moves - moves.sum(axis=2, keepdims=True) * table
    pull = (coefficients - _PRIOR_MEAN) / prior_sd
    gradient = np.concatenate(
        [
            (total - means * weight) / sds**2,
            (squares - 2 * means * total + means**2 * weight) / sds**2 - weight,
            (surplus[:, _MOVES].T @ HARMONIC_DESIGN).ravel() - pull / prior_sd,
        ]
    )
    return float(pull @ pull / 2 - likelihood), -gradient


def _require_every_hour(y: Floats, slots: Integers) -> None:
    seen = np.count_nonzero(np.bincount(slots[~np.isnan(y)]))
    if seen < MIN_CLOCK_COVERAGE * SLOTS:
        raise InsufficientDataError(
            f"worn data cover {24 * seen / SLOTS:.1f} of the 24 clock hours; {24 * MIN_CLOCK_COVERAGE:.1f} are needed"
        )


def _maximise(start: Floats, y: Floats, slots: Integers, prior_sd: float, low: Floats, high: Floats) -> Floats:
    """`low` and `high` bound the means and log SDs."""
    from scipy.optimize import Bounds, minimize  # slow to import, and not needed until the first fit

    def loss(scaled: Floats) -> tuple[float, Floats]:
        value, gradient = penalised_loss(scaled * _UNITS, y, slots, prior_sd)
        return value, gradient * _UNITS

    limits = np.full(len(_PRIOR_MEAN), _LOGIT_LIMIT)
    bounds = Bounds(np.r_[low, -limits] / _UNITS, np.r_[high, limits] / _UNITS)
    options = {"ftol": 1e-8, "maxcor": 20, "maxiter": 1000}
    found = minimize(loss, start / _UNITS, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.asarray(found.x * _UNITS)


def _pack(model: HarmonicModel, scale: float) -> Floats:
    return np.concatenate([np.divide(model.means, scale), np.log(np.divide(model.sds, scale)), model.coefficients])


def _unpack(vector: Floats, scale: float) -> HarmonicModel:
    order = np.argsort(vector[:STATES], kind="stable")
    by_move = np.zeros((STATES, STATES, HARMONIC_DESIGN.shape[1]))
    by_move[_MOVES] = vector[2 * STATES :].reshape(_MOVES.sum(), -1)
    return HarmonicModel(
        means=tuple((vector[:STATES][order] * scale).tolist()),
        sds=tuple((np.exp(vector[STATES : 2 * STATES][order]) * scale).tolist()),
        coefficients=tuple(by_move[order][:, order][_MOVES].ravel().tolist()),
    )
