"""Loads numba's kernels, or compiles them, before the watchdog starts counting."""

import numpy as np

from circadiand.algorithms.hmm.filter import StateFilter
from circadiand.algorithms.hmm.fit import fit
from circadiand.algorithms.hmm.model import SLOTS


def warm_up() -> None:
    """Through the engine's own calls, because a kernel is compiled anew for other argument types."""
    slots = np.arange(SLOTS)
    made_up_day = 10.0 * (slots > SLOTS // 3) + slots % 7
    StateFilter(fit(made_up_day, slots)).update(0, 1.0)
