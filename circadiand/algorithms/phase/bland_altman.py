"""How well predicted clock times agree with measured ones (Bland and Altman 1986)."""

from dataclasses import dataclass

import numpy as np

from circadiand.algorithms.circular import circular_mean, short_way
from circadiand.algorithms.hmm.model import Floats

_LEAST_SPREAD_HOURS = 1e-6


@dataclass(frozen=True, slots=True)
class BlandAltman:
    """Errors are predicted less measured."""

    bias_minutes: float
    sd_minutes: float
    limits_minutes: tuple[float, float]  # of agreement, 95%
    mean_absolute_minutes: float
    rms_minutes: float
    correlation: float | None


def bland_altman(measured_hours: Floats, errors_minutes: Floats) -> BlandAltman:
    bias, sd = float(errors_minutes.mean()), float(errors_minutes.std(ddof=1))
    measured = short_way(measured_hours - circular_mean(measured_hours))
    predicted = measured + errors_minutes / 60
    varies = min(measured.std(), predicted.std()) > _LEAST_SPREAD_HOURS
    return BlandAltman(
        bias,
        sd,
        (bias - 1.96 * sd, bias + 1.96 * sd),
        float(np.abs(errors_minutes).mean()),
        float(np.sqrt(np.square(errors_minutes).mean())),
        float(np.corrcoef(measured, predicted)[0, 1]) if varies else None,
    )
