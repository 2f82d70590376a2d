"""Trains an ARMAX model to output a cosine that peaks at each measured melatonin onset (Gil et al. 2013).

Several orders, or sizes of model, are fitted. Those with the lowest AIC are fitted again with each person left out
in turn, and the order that predicts those people best is chosen.

Here five people's onsets come two hours after the peak of their light, and the model learns that:

>>> def example(peak):
...     light = np.cos(2 * np.pi * (np.arange(1440) - peak) / 1440)
...     return Example(str(peak), light[None], dlmo_minute=peak + 120, dlmo_hours=(peak + 120) / 60)
>>> examples = [example(peak) for peak in range(1000, 1250, 50)]
>>> train(examples, Preparation(("light",), "raw", None), [Order(1, 2, 1, 3)]).left_out.rms_minutes < 1
True
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.circular import circular_mean, short_way
from circadiand.algorithms.phase.armax import Fit, Order, fit
from circadiand.algorithms.phase.bland_altman import BlandAltman, bland_altman
from circadiand.algorithms.phase.model import PhaseModel, output_peak
from circadiand.algorithms.phase.signals import DAY_MINUTES, Preparation
from circadiand.errors import InsufficientDataError

ORDERS = tuple(Order(na, nb, 1, 3) for na in (1, 2, 3) for nb in (1, 2, 3))  # the last is the paper's
LEAST_PEOPLE = 5  # with fewer, the error on people left out says next to nothing
_SHORT_LIST = 3  # orders; each costs one more fit for every person
# A clean cosine is predicted exactly by its own past, which leaves the inputs nothing to explain. Supposing
# that the target is this noisy makes the fit lean on the inputs, which are all that a prediction has.
_TARGET_NOISE_VARIANCE = 10.0


class Example(NamedTuple):
    person: str
    inputs: Floats  # from `Preparation.apply`
    dlmo_minute: float  # counted from the middle of the first minute; it may lie outside the day
    dlmo_hours: float  # clock time


@dataclass(frozen=True, slots=True)
class Candidate:
    order: Order
    aic: float
    left_out: BlandAltman | None  # for the short list


@dataclass(frozen=True, slots=True)
class Training:
    model: PhaseModel
    order: Order
    errors_minutes: tuple[float, ...]  # predicted less measured, for each example, its person left out
    left_out: BlandAltman
    guessing_rms_minutes: float  # of giving each person the mean DLMO of the others
    candidates: tuple[Candidate, ...]  # lowest AIC first


def train(examples: Sequence[Example], preparation: Preparation, orders: Sequence[Order] = ORDERS) -> Training:
    people = np.array([example.person for example in examples])
    count = len(set(people))
    if count < LEAST_PEOPLE:
        raise InsufficientDataError(f"training needs at least {LEAST_PEOPLE} people, and there are {count}")
    angles = 2 * np.pi / DAY_MINUTES * (np.arange(DAY_MINUTES) - np.array([[e.dlmo_minute] for e in examples]))
    records = np.concatenate([np.cos(angles)[:, None], [example.inputs for example in examples]], axis=1)
    fits = {order: _fit(records, order) for order in orders}
    ranked = sorted(fits, key=lambda order: fits[order].aic)
    errors = {order: _left_out_errors(examples, records, order) for order in ranked[:_SHORT_LIST]}
    measured = np.array([example.dlmo_hours for example in examples])
    figures = {order: bland_altman(measured, minutes) for order, minutes in errors.items()}
    best = min(figures, key=lambda order: figures[order].rms_minutes)
    guesses = np.array([circular_mean(measured[people != person]) for person in people])
    return Training(
        PhaseModel(1, preparation, fits[best].system, count, figures[best].sd_minutes),
        best,
        tuple(errors[best].tolist()),
        figures[best],
        bland_altman(measured, short_way(guesses - measured) * 60).rms_minutes,
        tuple(Candidate(order, fits[order].aic, figures.get(order)) for order in ranked),
    )


def _fit(records: Floats, order: Order) -> Fit:
    return fit(records, order, repeating=True, output_noise=_TARGET_NOISE_VARIANCE)


def _left_out_errors(examples: Sequence[Example], records: Floats, order: Order) -> Floats:
    systems = {
        person: _fit(records[[example.person != person for example in examples]], order).system
        for person in {example.person for example in examples}
    }
    minutes = np.array([output_peak(systems[e.person], e.inputs)[1] - e.dlmo_minute for e in examples])
    return short_way(minutes / 60) * 60
