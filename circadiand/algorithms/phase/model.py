"""A site's trained ARMAX model, and melatonin onset from it (Gil et al. 2013, J. Biol. Rhythms 28: 152).

The model turns a day of inputs into a wave that peaks at the onset. `training` has an example.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.phase.armax import System, is_stable
from circadiand.algorithms.phase.dlmo import Dlmo
from circadiand.algorithms.phase.signals import DAY_MINUTES, Preparation
from circadiand.errors import InsufficientDataError

METHOD = "armax"
MOST_COEFFICIENTS = 8  # this and the next two bound what a model file may ask for
LONGEST_DELAY_MINUTES = 720
_LARGEST_COEFFICIENT = 1e12
_LEAST_AMPLITUDE = 0.1  # training aims at a wave of amplitude 1, so one this weak has no phase


@dataclass(frozen=True, slots=True)
class PhaseModel:
    """The contents of a model's JSON file. An unusable model raises ValueError, which pydantic reports."""

    __pydantic_config__ = {"extra": "forbid", "allow_inf_nan": False}  # noqa: RUF012

    version: Literal[1]
    preparation: Preparation
    system: System
    people: int  # how many it was trained on
    error_sd_minutes: float  # on people who were left out of the training

    def __post_init__(self) -> None:
        inputs, clip, system = self.preparation.inputs, self.preparation.light_clip_lux, self.system
        lengths = {len(row) for row in system.b}
        if not inputs or len(set(inputs)) < len(inputs):
            raise ValueError("preparation.inputs must name at least one input, and each once")
        if clip is not None and not clip > 0:
            raise ValueError("preparation.light_clip_lux must be above 0, or null")
        if len(system.b) != len(inputs) or len(lengths) != 1 or 0 in lengths:
            raise ValueError("system.b must have one row for each input, all of one length")
        for part in (system.a, system.c, *system.b):
            if len(part) > MOST_COEFFICIENTS or not all(abs(value) < _LARGEST_COEFFICIENT for value in part):
                raise ValueError(f"system: a polynomial may have {MOST_COEFFICIENTS} coefficients, each below 1e12")
        if not 0 <= system.nk <= LONGEST_DELAY_MINUTES:
            raise ValueError(f"system.nk must be from 0 to {LONGEST_DELAY_MINUTES}")
        if not is_stable(system.a):
            raise ValueError("system.a is unstable, as it may be if its digits were rounded")
        if self.people < 1 or self.error_sd_minutes < 0:
            raise ValueError("people must be at least 1, and error_sd_minutes at least 0")


def armax_dlmo(model: PhaseModel, signals: Mapping[str, Floats], clock_hours: Floats) -> Dlmo:
    """From the last 24 hours of minutes. `signals` holds `rr`, `light` and `activity`, as the model needs them."""
    inputs, filled_share = model.preparation.apply(signals)
    amplitude, minute = output_peak(model.system, inputs)
    if amplitude < _LEAST_AMPLITUDE:
        raise InsufficientDataError("the day shows too little 24-hour rhythm to have a phase")
    nearest = round(minute)
    index = len(clock_hours) - DAY_MINUTES + nearest % DAY_MINUTES
    return Dlmo(index, (float(clock_hours[index]) + (minute - nearest) / 60 + 24) % 24, filled_share)


def output_peak(system: System, inputs: Floats) -> tuple[float, float]:
    """The amplitude of the simulated output's cosinor, and the minute of its peak."""
    # Over exactly one day, the least-squares cosine is the first Fourier term.
    term = complex(np.fft.rfft(system.simulate(inputs))[1]) * 2 / DAY_MINUTES
    return abs(term), -math.atan2(term.imag, term.real) / math.tau * DAY_MINUTES % DAY_MINUTES
