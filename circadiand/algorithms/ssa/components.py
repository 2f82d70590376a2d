"""Decomposes a series into its SSA components.

They are the singular vectors of the trajectory matrix, whose columns are all the 24-hour windows of the series. That
matrix is never built, because 180 days of minutes would make it 3 GB. Only its product with its transpose is.
"""

import math
from typing import NamedTuple

import numpy as np

from circadiand.algorithms.arrays import Floats

_LEADING = 24  # components examined for trend and circadian rhythm; the rest are ultradian
_PASSES = 12  # of the subspace iteration; the strong, slow components converge first


class Component(NamedTuple):
    shape: Floats  # an eigenvector, one window long
    weights: Floats  # how much of it each window holds

    def period_steps(self) -> float:
        """The period of the frequency that splits the component's power in half. It is infinite for a constant."""
        length = 2 << len(self.weights).bit_length()
        power = np.square(np.abs(np.fft.rfft(self.weights, length))).cumsum()
        cycles = int(np.searchsorted(power, power[-1] / 2))
        return length / cycles if cycles else math.inf

    def series(self) -> Floats:
        """The component as a time series, by averaging the antidiagonals of its part of the trajectory matrix."""
        sums = np.convolve(self.weights, self.shape)
        rising = np.arange(1.0, len(sums) + 1)
        return np.asarray(sums / np.minimum(np.minimum(rising, rising[::-1]), len(self.shape)))


def lag_products(values: Floats, window: int) -> Floats:
    """The trajectory matrix times its transpose. Each row is the one above, less one product and plus another."""
    windows = len(values) - window + 1
    leaving, entering = values[: window - 1], values[windows:]
    products = np.empty((window, window))
    products[0] = products[:, 0] = np.correlate(values, values[:windows])
    products[1:, 1:] = np.outer(entering, entering) - np.outer(leaving, leaving)
    for row in range(1, window):
        products[row, 1:] += products[row - 1, :-1]
    return products


def leading_components(values: Floats, products: Floats, count: int) -> list[Component]:
    """At most `count`, strongest first. Subspace iteration from slow cosines costs a fifth of finding them all."""
    window = len(products)
    basis = np.cos(np.pi / window * np.outer(np.arange(window) + 0.5, np.arange(min(_LEADING, count))))
    for _ in range(_PASSES):
        basis = np.linalg.qr(products @ basis).Q
    shapes = np.linalg.eigh(basis.T @ products @ basis).eigenvectors.T[::-1] @ basis.T
    return [Component(shape, np.correlate(values, shape).astype(np.float64)) for shape in shapes]


def band_variance(products: Floats, fewest_cycles: int, most_cycles: int) -> float:
    """The sum of the eigenvalues, each weighted by its eigenvector's share of power at those cycles a window."""
    window = len(products)
    angles = 2 * np.pi / window * np.outer(np.arange(window), np.arange(fewest_cycles, most_cycles + 1))
    power = sum((wave * (products @ wave)).sum(axis=0) for wave in (np.cos(angles), np.sin(angles)))
    return float(np.trapezoid(power) * 2 / window)
