"""The Butterworth band-pass filters with which `motion` takes gravity and vibration out of raw acceleration.

SciPy loads `scipy.signal` at its first use. It is large, so a run that sees no raw acceleration never loads it.

Of gravity, a slow sway and a 5 Hz tremor, a band from 3 to 11 Hz passes only the tremor:

>>> import numpy as np
>>> seconds = np.arange(1000) / 50
>>> tremor = 0.1 * np.sin(2 * np.pi * 5 * seconds)
>>> passed = both_ways(butterworth(5, 3, 11, hz=50), 1 + np.sin(seconds) + tremor)
>>> np.allclose(passed[200:800], tremor[200:800], atol=0.001)
True
"""

from functools import lru_cache

import numpy as np
import scipy

from circadiand.algorithms.arrays import Floats


@lru_cache(maxsize=16)
def butterworth(order: int, low: float, high: float, hz: float) -> Floats:
    """The second-order sections of a filter that passes `low` to `high` Hz, for samples taken at `hz`."""
    return np.asarray(scipy.signal.butter(order, (low, high), "bandpass", fs=hz, output="sos"))


def forwards(sections: Floats, signal: Floats) -> Floats:
    """Filters once. The first value is subtracted, because gravity would look like a step and make the filter ring."""
    return np.asarray(scipy.signal.sosfilt(sections, signal - signal[0]))


def both_ways(sections: Floats, signal: Floats) -> Floats:
    """Filters forwards and then backwards, so that the two delays cancel."""
    return np.asarray(scipy.signal.sosfilt(sections, forwards(sections, signal)[::-1])[::-1])
