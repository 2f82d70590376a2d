"""Scores each epoch as sleep or wake from a weighted sum of the counts within 2 minutes of it, as Actiware does.

Kushida et al. 2001, Sleep Medicine 2: 389. The thresholds hold for Actiwatch-like counts only.

>>> scorer = Kushida()
>>> counts = [0, 0, 0, 300, 0, 0, 0]
>>> [sleep for minute, count in enumerate(counts) for sleep in scorer.update(60 * minute, 60, count)] + scorer.flush()
[None, True, False, False, False, True, None]
"""

from dataclasses import dataclass, field
from operator import mul

DEFAULT_THRESHOLD = 40  # the middle one of Actiware's 20, 40 and 80
LOOK_AHEAD_SECONDS = 120
_NEEDED_SECONDS = 60  # a missing count this near, or adjacent, leaves an epoch unscored; further out it acts as 0

# Actiware's weights for each epoch length, in fiftieths. A sum of exactly the threshold is sleep, and with
# fractional weights rounding would get such ties wrong.
_SCALE = 50
_WEIGHTS = {
    15: (2, 2, 2, 2, 10, 10, 10, 10, 200, 10, 10, 10, 10, 2, 2, 2, 2),
    30: (2, 2, 10, 10, 100, 10, 10, 2, 2),
    60: (2, 10, 50, 10, 2),
    120: (6, 25, 6),
}
EPOCH_LENGTHS = tuple(_WEIGHTS)


@dataclass(slots=True)
class Kushida:
    """Answers True for sleep, False for wake and None where it cannot say."""

    threshold: float = DEFAULT_THRESHOLD
    seconds: int = 0
    last_time: int = 0
    counts: list[float | None] = field(default_factory=list)  # the window, gaps included
    asked: list[bool] = field(default_factory=list)  # which of those are real epochs, and so need an answer

    def update(self, time: int, seconds: int, count: float | None) -> list[bool | None]:
        """Epochs of a length outside EPOCH_LENGTHS are answered None."""
        answers = self.flush() if seconds != self.seconds else []
        if seconds not in _WEIGHTS:
            return [*answers, None]
        if self.counts:
            skipped = (time - self.last_time + seconds // 2) // seconds - 1
            for _ in range(min(skipped, LOOK_AHEAD_SECONDS // seconds)):
                answers += self._push(None, asked=False)
        else:
            self.seconds = seconds
            self.counts = [None] * len(_WEIGHTS[seconds])
            self.asked = [False] * len(self.counts)
        self.last_time = time
        return answers + self._push(count, asked=True)

    def flush(self) -> list[bool | None]:
        answers = []
        for _ in range(len(self.counts) // 2):
            answers += self._push(None, asked=False)
        self.seconds, self.counts, self.asked = 0, [], []
        return answers

    def _push(self, count: float | None, *, asked: bool) -> list[bool | None]:
        self.counts.append(count)
        self.asked.append(asked)
        del self.counts[0], self.asked[0]
        counts, centre = self.counts, len(self.counts) // 2
        if not self.asked[centre]:
            return []
        if None in counts:
            needed = max(_NEEDED_SECONDS // self.seconds, 1)
            if None in counts[centre - needed : centre + needed + 1]:
                return [None]
            counts = [count or 0 for count in counts]
        return [sum(map(mul, _WEIGHTS[self.seconds], counts)) <= self.threshold * _SCALE]
