"""Tells `wear` whether a count shows movement, whatever unit the logger counts in. The rule is this project's own.

An idle logger may read a steady 3 or 9, or flicker by a few steps of its resolution. So movement is a change of more
than a few steps, where a step is the smallest count or change seen so far. For counts that are written with very many
digits or very few, that limit is kept within bounds set by the wearer's own movement. Multiplying every count by one
factor changes no answer, and no later count is needed.

>>> scale = CountScale()
>>> [scale.moved(count, seconds=60) for count in (3, 4, 3, 250, 90)]
[False, False, False, True, True]
"""

from dataclasses import dataclass

from circadiand.times import DAY, HOUR, MINUTE

_IDLE_STEPS = 5.5  # idle Actiwatches flicker by up to 5 counts; the half keeps rounding errors from deciding
_COLD_STEPS = 100.5  # a cold ActTrust that lies on something trembles by up to 100 counts
_COLD_SHARE_OF_PEAK = 1 / 3  # 100 steps may be all the range there is, as in milligravities
# The bounds on the limit. In 39 people's Actiwatch recordings, a limit of 5 counts nearly always lies between them.
_LEAST_SHARE_OF_USUAL = 1 / 40
_MOST_SHARE_OF_PEAK = 1 / 50
_SHARE_OF_LEVEL = 0.2  # a wrist's counts change by far more than this, and a steady offset's by less
_LEARNING_SECONDS = HOUR  # of movement; more than the handling of a logger that is not yet worn
_MEMORY_SECONDS = 2 * DAY  # of movement, which is about half a week of wear
_LARGEST_SURPRISE = 10  # times the usual change, so that one absurd count cannot make all later ones look still


@dataclass(slots=True)
class CountScale:
    """What has been learnt about one kind of count. Each kind needs its own."""

    last: float | None = None
    step: float = 0  # 0 until a count has been above 0
    peak: float = 0
    usual_change: float = 0  # the mean, among the epochs that moved
    moved_seconds: int = 0

    def moved(self, count: float, seconds: int, *, cold: bool = False) -> bool:
        last, self.last = self.last, count
        if count and not 0 < self.step <= count:
            self.step = count
        self.peak = max(self.peak, count)
        if last is None or not (change := abs(count - last)):
            return False
        self.step = min(self.step, change)
        learnt = self.moved_seconds >= _LEARNING_SECONDS
        noise = _IDLE_STEPS * self.step
        if cold:
            noise = max(noise, min(_COLD_STEPS * self.step, _COLD_SHARE_OF_PEAK * self.peak))
        if learnt:
            noise = min(max(noise, _LEAST_SHARE_OF_USUAL * self.usual_change), _MOST_SHARE_OF_PEAK * self.peak)
        if seconds > MINUTE:  # a longer epoch averages the flicker down
            noise *= MINUTE / seconds
        if change <= noise or (not learnt and change <= _SHARE_OF_LEVEL * count):
            return False
        if learnt:
            change = min(change, _LARGEST_SURPRISE * self.usual_change)
        self.moved_seconds = min(self.moved_seconds + seconds, _MEMORY_SECONDS)
        self.usual_change += (change - self.usual_change) * seconds / self.moved_seconds
        return True
