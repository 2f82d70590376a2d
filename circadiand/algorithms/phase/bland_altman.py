"""How well predicted times of day agree with measured ones (Bland and Altman 1986).

>>> found = bland_altman(measured_hours=np.array([21.0, 22.0, 23.5]), errors_minutes=np.array([-20.0, 10.0, 40.0]))
>>> found.bias_minutes, found.sd_minutes
(10.0, 30.0)
"""

from dataclasses import dataclass

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.circular import circular_mean, short_way

_LEAST_SPREAD_HOURS = 1e-6  # times that vary by less are all the same, and have no correlation


@dataclass(frozen=True, slots=True)
class BlandAltman:
    """An error is the predicted time minus the measured one."""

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
