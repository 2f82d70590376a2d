"""Collects the scores of each epoch into one row.

Wear, sleep, TAP and rest each become known after a different delay. The engine appends each answer to its own queue
here, and takes an epoch out once every queue has reached it.
"""

from collections import deque
from dataclasses import dataclass, field
from itertools import zip_longest

from circadiand.algorithms.rest import RestVote, vote_of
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
    rest: deque[bool | None] = field(default_factory=deque)
    vote: RestVote = field(default_factory=RestVote)

    def pop_settled(self) -> list[ScoredEpoch]:
        """Remove and return the epochs whose scores are all known."""
        self._cast_votes()
        rows = []
        while self.rest and self.wear and self.tap:
            epoch, wear, sleep = self.epochs.popleft(), self.wear.popleft(), self.sleep.popleft()
            rows.append(_row(epoch, wear, sleep, self.tap.popleft(), self.p_rest.popleft(), self.rest.popleft()))
        return rows

    def flush(self) -> None:
        self._cast_votes()
        self.rest += self.vote.flush()

    def _cast_votes(self) -> None:
        """Pass the epochs that have a sleep score and a probability of rest to the vote that decides `rest`.

        An epoch votes even if its wear is still undecided. Otherwise the vote's delay would be added to that of wear.
        """
        for at in range(len(self.rest) + len(self.vote.waiting), min(len(self.sleep), len(self.p_rest))):
            epoch, absent = self.epochs[at], at < len(self.wear) and self.wear[at] != "worn"
            vote = None if absent else vote_of(self.p_rest[at], self.sleep[at], epoch.light)
            self.rest += self.vote.update(epoch.time, vote)

    def unsettled(self) -> list[ScoredEpoch]:
        """What is known so far. These rows will gain values, and none that they have will change."""
        return [ScoredEpoch(*known) for known in zip_longest(self.epochs, self.wear, self.sleep)]


def _row(
    epoch: Epoch, wear: Wear, sleep: bool | None, tap: TapValue | None, p_rest: float | None, rest: bool | None
) -> ScoredEpoch:
    if wear != "worn":
        return ScoredEpoch(epoch, wear, sleep)
    return ScoredEpoch(epoch, wear, sleep, tap.value if tap else None, tap.inputs if tap else None, p_rest, rest)
