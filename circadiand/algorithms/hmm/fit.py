"""Fits the harmonic model to a series, by penalised maximum likelihood.

Plain maximum likelihood has many near-equal optima with very different RI. Three things make the result stable:

- Each state's SD has a floor, so that no state collapses onto the zero counts.
- The transition coefficients have a wide normal prior, so that those of moves never seen stay finite.
- The fit goes in stages. The early ones have a higher floor or a tighter prior, and so fewer optima, which keeps
  the result from depending on the starting point.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from circadiand.algorithms.arrays import Flags, Floats, Integers
from circadiand.algorithms.hmm.kernels import Problem, by_state, minimise
from circadiand.algorithms.hmm.model import HARMONIC_DESIGN, SLOTS, STATES, HarmonicModel
from circadiand.algorithms.hmm.rhythm import profile, transitions
from circadiand.errors import InsufficientDataError

MIN_CLOCK_COVERAGE = 0.8  # one daily harmonic bridges a few unseen hours, but not a night


class _Stage(NamedTuple):
    sd_floor: float  # in SDs of the observations
    prior_sd: float  # in logits
    tolerance: float  # in log-likelihood


# Chosen on the recordings of Huang et al. 2018 and on the Simula baselines.
_STAGES = (_Stage(0.6, 1.0, 1e-4), _Stage(0.22, 2.0, 1e-4), _Stage(0.22, 10.0, 1e-6))
_REFIT_TOLERANCE = 0.003  # looser than a full fit, because an interval needs many refits
_PRIOR_CONSTANT = -3.0  # a logit at which states last about an hour, at any time of day
_LEAST_SD_EXCESS = 0.01  # a stage starts this far above the floor, because on the floor the gradient is 0
_TERMS = HARMONIC_DESIGN.shape[1]
_TERM_PRODUCTS = HARMONIC_DESIGN[:, :, None] * HARMONIC_DESIGN[:, None, :]
_SWITCHED_DESIGN = np.block([[HARMONIC_DESIGN, np.zeros((SLOTS, 2))], [HARMONIC_DESIGN, HARMONIC_DESIGN[:, 1:]]])


class _Found(NamedTuple):
    means: Floats
    sds: Floats
    coefficients: Floats  # [from, to, term]

    def model(self, mixing: Floats | None = None) -> HarmonicModel:
        """With the states sorted by mean. `mixing` maps the fitted terms to the model's constant, sine and cosine."""
        order = np.argsort(self.means, kind="stable")
        moves = self.coefficients[order][:, order][~np.eye(len(order), dtype=bool)]
        return HarmonicModel(
            tuple(self.means[order].tolist()),
            tuple(self.sds[order].tolist()),
            tuple((moves if mixing is None else moves @ mixing).ravel().tolist()),
        )


def fit(y: Floats, slots: Integers, start: HarmonicModel | None = None) -> HarmonicModel:
    """Fit states and transitions to consecutive bins `y`, whose times of day are `slots`."""
    require_every_hour(y, slots)
    return _fit(y, slots, HARMONIC_DESIGN, STATES, start).model()


def fit_constant(y: Floats, states: int = STATES) -> HarmonicModel:
    """Fit a model whose transitions ignore the time of day."""
    return _fit(y, np.zeros(len(y), dtype=np.int64), np.ones((1, 1)), states).model(np.eye(1, _TERMS))


def fit_switched(y: Floats, slots: Integers, on: Flags) -> tuple[HarmonicModel, HarmonicModel]:
    """Models for the bins that are off and `on`, which differ by an added harmonic (Huang et al. 2018, eq. 6.1)."""
    for part in (~on, on):
        require_every_hour(y[part], slots[part])
    found = _fit(y, slots + SLOTS * on, _SWITCHED_DESIGN, STATES)
    usual = np.eye(_TERMS + 2, _TERMS)
    return found.model(usual), found.model(usual + np.eye(_TERMS + 2, _TERMS, -2) * [0, 1, 1])


def fit_transitions(y: Floats, slots: Integers, states_of: HarmonicModel) -> HarmonicModel:
    """Fit the transitions alone, so that "rest" means what it does in `states_of`.

    That model's own transitions are not used, and so cannot pull the result toward its rhythm.
    """
    require_every_hour(y, slots)
    held, point = (by_state(states_of.means), by_state(states_of.sds)), _prior_mean(STATES, _TERMS)
    for stage in _STAGES[1:]:
        problem = Problem(y, slots, HARMONIC_DESIGN, _prior_mean(STATES, _TERMS), stage.prior_sd, 0.0, *held)
        minimise(point, _first_inverse(len(point), 0, len(y)), problem, stage.tolerance)
    return HarmonicModel(states_of.means, states_of.sds, tuple(point.tolist()))


def refit_transitions(y: Floats, slots: Integers, model: HarmonicModel) -> HarmonicModel:
    """As `fit_transitions`, but quickly, from a model that was fitted to nearly the same series."""
    require_every_hour(y, slots)
    return HarmonicModel(model.means, model.sds, tuple(refitter(model, y, slots)(y).tolist()))


def refitter(model: HarmonicModel, y: Floats, slots: Integers) -> Callable[[Floats], Floats]:
    """Quickly fits the transitions' coefficients to series much like `y`, starting from the model's own."""
    held, prior = (by_state(model.means), by_state(model.sds)), _prior_mean(STATES, _TERMS)
    problem = Problem(y, slots, HARMONIC_DESIGN, prior, _STAGES[-1].prior_sd, 0.0, *held)
    inverse = _expected_inverse(model, slots[~np.isnan(y)])

    def refit(series: Floats) -> Floats:
        point = np.array(model.coefficients, dtype=float)
        minimise(point, inverse.copy(), problem._replace(y=series), _REFIT_TOLERANCE)
        return point

    return refit


def require_every_hour(y: Floats, slots: Integers) -> None:
    seen = np.count_nonzero(np.bincount(slots[~np.isnan(y)]))
    if seen < MIN_CLOCK_COVERAGE * SLOTS:
        raise InsufficientDataError(
            f"worn data cover {24 * seen / SLOTS:.1f} of the 24 clock hours; {24 * MIN_CLOCK_COVERAGE:.1f} are needed"
        )


def _fit(y: Floats, rows: Integers, design: Floats, states: int, start: HarmonicModel | None = None) -> _Found:
    spread = float(np.nanstd(y))
    if spread <= 1e-9 * np.nanmax(y):
        raise InsufficientDataError("the activity count never changes")
    y, prior = y / spread, _prior_mean(states, design.shape[1])
    if start is None:
        shares = np.interp(np.linspace(0, 2, states), range(3), [0.15, 0.55, 0.9])
        coefficients, means = prior, np.nanquantile(y, shares) + np.linspace(-0.1, 0.1, states)
        sds = np.full(states, 0.5)
    else:
        coefficients = np.array(start.coefficients)
        means, sds = np.divide(start.means, spread), np.divide(start.sds, spread)
    for stage in _STAGES:
        point = np.r_[coefficients, means, np.sqrt(np.maximum(sds - stage.sd_floor, _LEAST_SD_EXCESS))]
        problem = Problem(y, rows, design, prior, stage.prior_sd, stage.sd_floor, by_state(means), by_state(sds))
        minimise(point, _first_inverse(len(prior), states, len(y)), problem, stage.tolerance)
        coefficients, means, roots = np.split(point, [len(prior), len(prior) + states])
        sds = stage.sd_floor + roots**2
    by_move = np.zeros((states, states, design.shape[1]))
    by_move[~np.eye(states, dtype=bool)] = coefficients.reshape(-1, design.shape[1])
    return _Found(means * spread, sds * spread, by_move)


def _prior_mean(states: int, terms: int) -> Floats:
    return np.tile(np.r_[_PRIOR_CONSTANT, np.zeros(terms - 1)], states * (states - 1))


def _first_inverse(coefficients: int, states: int, bins: int) -> Floats:
    """A first guess at the inverse Hessian. Moves are rarer than bins, so the transitions are less certain."""
    return np.diag(np.r_[np.full(coefficients, 100.0), np.full(2 * states, 1.0)] / bins)


def _expected_inverse(model: HarmonicModel, slots: Integers) -> Floats:
    """A close guess at the inverse Hessian: the inverse of the Fisher information if the states could be seen."""
    information = np.eye(len(model.coefficients)) / _STAGES[-1].prior_sd ** 2
    visits = np.bincount(slots, minlength=SLOTS)[:, None] * np.roll(profile(model), 1, axis=0)
    size = (STATES - 1) * _TERMS
    for state in range(STATES):
        leaving = np.delete(transitions(model)[:, state], state, axis=1)
        spread = leaving[:, :, None] * (np.eye(STATES - 1) - leaving[:, None, :]) * visits[:, state, None, None]
        block = np.tensordot(spread, _TERM_PRODUCTS, (0, 0)).transpose(0, 2, 1, 3).reshape(size, size)
        information[state * size : (state + 1) * size, state * size : (state + 1) * size] += block
    return np.asarray(np.linalg.inv(information), dtype=float)
