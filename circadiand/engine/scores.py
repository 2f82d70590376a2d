"""Joins the answers of estimators that each lag by a different amount into one row per epoch."""

from collections import deque
from dataclasses import dataclass, field
from itertools import zip_longest

from circadiand.algorithms.tap import TapValue
from circadiand.records import Epoch, ScoredEpoch, Wear


@dataclass(slots=True)
class PendingScores:
    """Item n of each queue belongs to item n of `epochs`."""

    epochs: deque[Epoch] = field(default_factory=deque)
    wear: deque[Wear] = field(default_factory=deque)
    sleep: deque[bool | None] = field(default_factory=deque)
    tap: deque[TapValue | None] = field(default_factory=deque)
    p_rest: deque[float | None] = field(default_factory=deque)

    def pop_settled(self) -> list[ScoredEpoch]:
        rows = []
        while self.wear and self.sleep and self.tap and self.p_rest:
            epoch, wear, sleep = self.epochs.popleft(), self.wear.popleft(), self.sleep.popleft()
            rows.append(_row(epoch, wear, sleep, self.tap.popleft(), self.p_rest.popleft()))
        return rows

    def unsettled(self) -> list[ScoredEpoch]:
        """What is known so far. These rows will gain values, and none that they have will change."""
        return [ScoredEpoch(*known) for known in zip_longest(self.epochs, self.wear, self.sleep)]


def _row(epoch: Epoch, wear: Wear, sleep: bool | None, tap: TapValue | None, p_rest: float | None) -> ScoredEpoch:
    if wear != "worn":
        return ScoredEpoch(epoch, wear, sleep)
    rest = sleep if p_rest is None else p_rest > 0.5
    return ScoredEpoch(epoch, wear, sleep, tap.value if tap else None, tap.inputs if tap else None, p_rest, rest)
