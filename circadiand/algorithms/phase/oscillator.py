"""The pacemaker of Forger, Jewett and Kronauer 1999, Journal of Biological Rhythms 14: 532.

It models the body clock as an oscillator that light pushes. Its state is (x, xc, n): x follows core temperature, xc is
x's companion variable, and n is the share of photoreceptors that light has used up. `light` has an example.
"""

import math

import numpy as np

from circadiand.algorithms.arrays import Floats
from circadiand.algorithms.compiled import compiled

State = tuple[float, float, float]

# The model's parameters, here and in the formulas below, are the paper's.
_STIFFNESS = 0.23
_FREQUENCY_SQUARED = (24 / (0.99669 * 24.2)) ** 2  # a free-running period of 24.2 hours
_LIGHT_ON_FREQUENCY = 0.55
_GAIN = 33.75
_RECOVERY_PER_MINUTE = 0.0075
_BRIGHTEST_LUX = 150_000  # above full sunlight


def activation(lux: Floats) -> Floats:
    """The rate, per minute, at which light uses up photoreceptors."""
    return np.asarray(0.05 * np.sqrt(np.clip(lux, 0, _BRIGHTEST_LUX) / 9500))


@compiled
def _slope(state: State, rate: float) -> State:
    x, xc, n = state
    drive = _GAIN * rate * (1 - n) * (1 - 0.4 * x) * (1 - 0.4 * xc)
    return (
        math.pi / 12 * (xc + drive),
        math.pi / 12 * (_STIFFNESS * (xc - 4 / 3 * xc**3) - x * (_FREQUENCY_SQUARED + _LIGHT_ON_FREQUENCY * drive)),
        60 * (rate * (1 - n) - _RECOVERY_PER_MINUTE * n),
    )


@compiled
def _moved(state: State, slope: State, hours: float) -> State:
    return state[0] + hours * slope[0], state[1] + hours * slope[1], state[2] + hours * slope[2]


@compiled
def integrate(state: State, rates: Floats, step_hours: float) -> tuple[State, Floats]:
    """Fourth-order Runge-Kutta. Returns the last state, and x at the middle of each step."""
    x = np.empty(len(rates))
    for at, rate in enumerate(rates):
        before = state[0]
        first = _slope(state, rate)
        second = _slope(_moved(state, first, step_hours / 2), rate)
        third = _slope(_moved(state, second, step_hours / 2), rate)
        fourth = _slope(_moved(state, third, step_hours), rate)
        state = _moved(_moved(state, first, step_hours / 6), second, step_hours / 3)
        state = _moved(_moved(state, third, step_hours / 3), fourth, step_hours / 6)
        x[at] = (before + state[0]) / 2
    return state, x
