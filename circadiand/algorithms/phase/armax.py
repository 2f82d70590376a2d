"""Fits ARMAX systems, the linear models with which Gil et al. 2013 predict melatonin onset.

A system is A(q) y = sum of B(q) u(t - nk) + C(q) e, where y is the output, each u is an input, e is noise, and A, B
and C are polynomials in a delay of one step. It is fitted to many records at once by Gauss-Newton steps.

Filtering is done by multiplying spectra, which treats a record as repeating. So there is no initial state to guess,
and it does not matter at what hour a day was cut.

>>> inputs = np.random.default_rng(0).normal(size=(1, 500))
>>> output = System(a=(-0.8,), b=((2.0,),), c=(), nk=1).simulate(inputs)
>>> found = fit(np.array([[output, *inputs]]), Order(na=1, nb=1, nc=0, nk=1), repeating=True).system
>>> round(found.a[0], 2), round(found.b[0][0], 2)
(-0.8, 2.0)
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from circadiand.algorithms.arrays import Floats

Complexes = NDArray[np.complex128]

_STARTING_ROOT = 0.99  # the search starts from a memory of about 100 steps
_SLOWEST_ROOT = 1 - 1 / 1440  # forgets within a day of minutes
_STABLE_ROOT = 1 - 1e-6  # rounding may put a root of 1 just below it
_FADED_SHARE = 0.1  # of a record, at each end; see `_faded`
_MOST_STEPS = 40  # this and the next bound a search that does not converge
_MOST_HALVINGS = 12
_CONVERGED = 1e-7  # the search ends when the loss falls by less than this share
_TINY = 1e-300  # keeps a logarithm or a quotient finite


class Order(NamedTuple):
    """The numbers of coefficients in A, in each B and in C, and the delay of the inputs."""

    na: int
    nb: int
    nc: int
    nk: int


@dataclass(frozen=True, slots=True)
class System:
    """The leading 1 of A and of C is left out."""

    a: tuple[float, ...]
    b: tuple[tuple[float, ...], ...]  # a row for each input
    c: tuple[float, ...]
    nk: int

    def simulate(self, inputs: Floats) -> Floats:
        """The output with no noise, for inputs [input, time]."""
        length = inputs.shape[1]
        driven = np.array(self.b) @ _delays(length, self.nk, len(self.b[0])).T * np.fft.rfft(inputs)
        return np.fft.irfft(driven.sum(axis=0) / (1 + _delays(length, 1, len(self.a)) @ self.a), length)


class Fit(NamedTuple):
    system: System
    aic: float


def is_stable(coefficients: Sequence[float]) -> bool:
    return bool((np.abs(np.roots([1, *coefficients])) < _STABLE_ROOT).all())


def fit(records: Floats, order: Order, *, repeating: bool = False, output_noise: float = 0.0) -> Fit:
    """`records` is [record, signal, time], the output first. The output is assumed to have that noise variance."""
    problem = _Problem(records if repeating else _faded(records), order, output_noise)
    # A and C start with the same slow root, so that they cancel. The steps then move them apart.
    a, c = (_STARTING_ROOT * -np.eye(1, count)[0] for count in (order.na, order.nc))
    best = problem.descend(problem.trial(a, c))
    rows = tuple(map(tuple, best.b.reshape(-1, order.nb).tolist()))
    count = records[:, 0].size
    aic = count * math.log(best.loss / count + _TINY) + 2 * (best.a.size + best.b.size + best.c.size)
    return Fit(System(tuple(best.a.tolist()), rows, tuple(best.c.tolist()), order.nk), aic)


def _faded(records: Floats) -> Floats:
    """Fades each record in and out. Otherwise the jump from its end to its start would be an error that biases C."""
    position = np.linspace(0, 1, records.shape[-1])
    ramp = np.minimum(np.minimum(position, 1 - position) / _FADED_SHARE, 1)
    return np.asarray(records * np.sin(np.pi / 2 * ramp))


def _delays(length: int, first: int, count: int) -> Complexes:
    """The spectra [frequency, delay] of consecutive delays."""
    return np.exp(-2j * np.pi * np.outer(np.fft.rfftfreq(length), np.arange(first, first + count)))


def _stabilised(coefficients: Floats) -> Floats:
    roots = np.roots([1, *coefficients])
    return np.atleast_1d(np.poly(roots / np.maximum(np.abs(roots) / _SLOWEST_ROOT, 1))).real[1:].astype(np.float64)


def _solve(columns: Complexes, target: Complexes) -> Floats:
    """Least squares with real coefficients."""
    real = np.concatenate([columns.real, columns.imag])
    sizes = np.linalg.norm(real, axis=0) + _TINY
    return np.asarray(np.linalg.lstsq(real / sizes, np.concatenate([target.real, target.imag]))[0] / sizes)


class _Trial(NamedTuple):
    a: Floats
    b: Floats
    c: Floats
    whitening: Complexes  # 1 / C
    errors: Complexes
    loss: float  # their sum of squares


class _Problem:
    def __init__(self, records: Floats, order: Order, output_noise: float) -> None:
        people, signals, length = records.shape
        spectra = np.fft.rfft(records, norm="ortho").transpose(2, 0, 1)
        noise = np.zeros((len(spectra), 1, signals))
        noise[:, 0, 0] = math.sqrt(people * output_noise)
        # The loss sees only sums of products over records, and a triangular factor has the same sums in a few rows.
        factors = np.asarray(np.linalg.qr(np.concatenate([spectra, noise], axis=1), mode="r"))
        factors[1 : (length + 1) // 2] *= math.sqrt(2)  # for the negative frequencies
        frequency, row = np.nonzero(np.abs(factors).sum(axis=2))
        output, inputs = factors[frequency, row, 0], factors[frequency, row, 1:]
        self._output = output
        self._a_delays = _delays(length, 1, order.na)[frequency]
        self._c_delays = _delays(length, 1, order.nc)[frequency]
        self._delayed = (inputs[..., None] * _delays(length, order.nk, order.nb)[frequency, None]).reshape(len(row), -1)

    def trial(self, a: Floats, c: Floats) -> _Trial:
        """With A and C given, the best B is a linear fit."""
        a_spectrum = 1 + self._a_delays @ a
        whitening = 1 / (1 + self._c_delays @ c)
        columns, target = self._delayed * whitening[:, None], a_spectrum * self._output * whitening
        b = _solve(columns, target)
        errors = target - columns @ b
        return _Trial(a, b, c, whitening, errors, float(np.vdot(errors, errors).real))

    def descend(self, trial: _Trial) -> _Trial:
        for _ in range(_MOST_STEPS):
            before, trial = trial, self._step(trial)
            if before.loss - trial.loss <= _CONVERGED * before.loss:
                break
        return trial

    def _step(self, trial: _Trial) -> _Trial:
        """The Gauss-Newton step, halved until the loss falls."""
        through_a = self._output[:, None] * self._a_delays
        slopes = np.hstack([through_a, -trial.errors[:, None] * self._c_delays, -self._delayed])
        step = _solve(slopes * trial.whitening[:, None], -trial.errors)
        for _ in range(_MOST_HALVINGS):
            a, c = trial.a + step[: trial.a.size], trial.c + step[trial.a.size :][: trial.c.size]
            tried = self.trial(_stabilised(a), _stabilised(c))
            if tried.loss < trial.loss and is_stable(tried.a.tolist()):  # rounding scatters repeated roots
                return tried
            step /= 2
        return trial
