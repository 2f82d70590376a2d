"""How well a sleep scorer agrees with a diary or a laboratory, and the thresholds at which it agrees best.

`circadiand evaluate` uses these. In scores and labels alike, 1 is sleep, 0 is wake and NaN is unknown.
The choice of a threshold follows Ortiz-Tudela et al. 2010, PLoS Computational Biology 6: e1000996.

>>> agreement(scores=np.array([1.0, 1, 1, 0]), labels=np.array([1.0, 1, 0, 0]))
Agreement(epochs=4, sensitivity=1.0, specificity=0.5, agreement=0.75, kappa=0.5)
"""

from dataclasses import dataclass

import numpy as np
import scipy

from circadiand.algorithms.arrays import Floats

_LEAST_OF_EACH = 10  # no threshold is fitted to fewer epochs of sleep, or of wake
_RIDGE = 1e-3  # keeps a slope finite where temperature separates the two perfectly


@dataclass(frozen=True, slots=True)
class Agreement:
    """The figures are taken over the epochs that have both a score and a label."""

    epochs: int
    sensitivity: float | None  # the share of labelled sleep that is scored so
    specificity: float | None
    agreement: float | None
    kappa: float | None


def agreement(scores: Floats, labels: Floats) -> Agreement:
    both = ~np.isnan(scores + labels)
    said, true = scores[both] > 0.5, labels[both] > 0.5
    sensitivity, specificity, agreed = (
        float(np.mean(right)) if len(right) else None for right in (said[true], ~said[~true], said == true)
    )
    kappa = None
    if agreed is not None and (chance := float(said.mean() * true.mean() + (~said).mean() * (~true).mean())) < 1:
        kappa = (agreed - chance) / (1 - chance)
    return Agreement(len(true), sensitivity, specificity, agreed, kappa)


def best_cut(values: Floats, labels: Floats) -> float | None:
    """The threshold below which "sleep" agrees best with the labels. None unless they have both sleep and wake."""
    values, labels = _both_kinds(values, labels)
    levels, rank = np.unique(values, return_inverse=True)
    if len(levels) < 2:
        return None
    best = int(np.bincount(rank, 2 * labels - 1).cumsum()[:-1].argmax())
    return float(levels[best : best + 2].mean())


def even_odds(celsius: Floats, labels: Floats) -> float | None:
    """The temperature at which a logistic regression gives sleep even odds. None unless warmer means more sleep."""
    celsius, labels = _both_kinds(celsius, labels)
    if not len(celsius):
        return None
    design = np.column_stack([np.ones(len(celsius)), celsius - celsius.mean()])

    def loss(terms: Floats) -> tuple[float, Floats]:
        logits = design @ terms
        value = np.logaddexp(0, logits).sum() - labels @ logits + _RIDGE * terms @ terms / 2
        return value, design.T @ (scipy.special.expit(logits) - labels) + _RIDGE * terms

    intercept, slope = scipy.optimize.minimize(loss, np.zeros(2), jac=True, tol=1e-9).x
    return float(celsius.mean() - intercept / slope) if slope > 1e-9 else None


def best_lag(scores: Floats, labels: Floats, most: int) -> int:
    """By how many epochs the labels must be delayed to correlate best with the scores."""
    x, y = (
        np.nan_to_num(values - np.nansum(values) / max(np.isfinite(values).sum(), 1)) for values in (scores, labels)
    )
    padded = np.pad(y, most)
    return max(range(-most, most + 1), key=lambda lag: (x @ padded[most - lag :][: len(x)], -abs(lag)))


def _both_kinds(values: Floats, labels: Floats) -> tuple[Floats, Floats]:
    known = ~np.isnan(values + labels)
    enough = min(labels[known].sum(), (1 - labels[known]).sum()) >= _LEAST_OF_EACH
    return values[known & enough], labels[known & enough]
