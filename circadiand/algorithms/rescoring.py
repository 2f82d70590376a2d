"""Sleep scores corrected by wrist temperature: stillness with cold skin is wake, movement with hot skin is sleep."""

from dataclasses import dataclass

import numpy as np

from circadiand.algorithms.hmm.model import Floats


@dataclass(frozen=True, slots=True)
class Rescoring:
    """In °C. The defaults are those of "Watching over sleep", which found them of little use."""

    wake_below: float = 24.2
    sleep_above: float = 34.7

    def __post_init__(self) -> None:
        if not self.wake_below <= self.sleep_above:
            raise ValueError("wake_below cannot be above sleep_above")

    def __call__(self, sleep: Floats, celsius: Floats) -> Floats:
        """What is unscored stays so, and what has no temperature stays as it is."""
        to_wake, to_sleep = sleep * (celsius < self.wake_below), (1 - sleep) * (celsius > self.sleep_above)
        return np.asarray(sleep - to_wake + to_sleep)
