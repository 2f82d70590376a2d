"""Decides whether each epoch is rest, by a vote among the epochs within half an hour. The rule is this project's own.

Each epoch's vote combines the hidden Markov model, the sleep score and light. Taking a majority means that a turn in
bed does not end a night, and that ten still minutes in a chair are not a nap.

>>> voter = RestVote()
>>> votes = [vote_of(p_rest=None, sleep=minute != 45, lux=0) for minute in range(90)]  # one turn in bed
>>> all([rest for minute, vote in enumerate(votes) for rest in voter.update(60 * minute, vote)] + voter.flush())
True
"""

from collections import deque
from dataclasses import dataclass, field

LOOK_AHEAD_SECONDS = 30 * 60  # rest that is shorter than this is outvoted
_FULL_VOTE = 1000  # votes are whole numbers, so that the running sum cannot drift
_LIT_LUX = 10  # above this, the room is taken to be lit
_WEIGHT_WHEN_LIT = 0.7  # people lie still in the light mostly while awake, but a long nap must still count


def vote_of(p_rest: float | None, sleep: bool | None, lux: float | None) -> int | None:
    """The HMM's probability counts twice as much as the sleep score, and either will do alone."""
    if p_rest is None:
        if sleep is None:
            return None
        belief = float(sleep)
    else:
        belief = p_rest if sleep is None else (2 * p_rest + sleep) / 3
    return round(_FULL_VOTE * belief * (_WEIGHT_WHEN_LIT if lux is not None and lux > _LIT_LUX else 1))


@dataclass(slots=True)
class RestVote:
    """Answers True for rest, and None where no epoch nearby has a vote."""

    waiting: deque[int] = field(default_factory=deque)  # the times of the epochs not yet answered
    votes: deque[tuple[int, int]] = field(default_factory=deque)  # (time, vote), as a checkpoint stores them
    total: int = 0

    def update(self, time: int, vote: int | None) -> list[bool | None]:
        answers = []
        while self.waiting and self.waiting[0] + LOOK_AHEAD_SECONDS < time:
            answers.append(self._answer())
        self.waiting.append(time)
        if vote is not None:
            self.votes.append((time, vote))
            self.total += vote
        return answers

    def flush(self) -> list[bool | None]:
        answers = [self._answer() for _ in range(len(self.waiting))]
        self.votes.clear()
        self.total = 0
        return answers

    def _answer(self) -> bool | None:
        earliest = self.waiting.popleft() - LOOK_AHEAD_SECONDS
        while self.votes and self.votes[0][0] < earliest:
            self.total -= self.votes.popleft()[1]
        return 2 * self.total > _FULL_VOTE * len(self.votes) if self.votes else None
