"""Live state probabilities: one step of the forward pass for each 5-minute bin."""

import math
from dataclasses import dataclass
from functools import lru_cache
from operator import mul

from circadiand.algorithms.hmm.model import HarmonicModel
from circadiand.algorithms.hmm.rhythm import profile, transitions


@dataclass(slots=True)
class StateFilter:
    """P(state now | everything so far). It keeps no history, so every step costs the same."""

    model: HarmonicModel
    probabilities: tuple[float, ...] | None = None  # None: all that is known is the time of day

    def update(self, slot: int, y: float | None) -> tuple[float, ...]:
        """Without an observation the probabilities move on by the transitions alone."""
        before = self.probabilities or profile(self.model)[slot - 1].tolist()
        joint = [sum(map(mul, before, column)) for column in _columns(self.model)[slot]]
        if y is not None:
            means, sds = self.model.means, self.model.sds
            logs = [-0.5 * ((y - mean) / sd) ** 2 - math.log(sd) for mean, sd in zip(means, sds, strict=True)]
            peak = max(logs)  # so that an outlier cannot underflow them all
            joint = [share * math.exp(log - peak) for share, log in zip(joint, logs, strict=True)]
        total = sum(joint)
        self.probabilities = tuple([share / total for share in joint])
        return self.probabilities


@lru_cache(maxsize=2)
def _columns(model: HarmonicModel) -> list[list[list[float]]]:
    """The transitions [slot, to, from] as lists, because on three numbers numpy is slower than plain Python."""
    return list(transitions(model).transpose(0, 2, 1).tolist())
