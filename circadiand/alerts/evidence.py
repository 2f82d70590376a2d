"""How much evidence there is, hour by hour, for each of the three kinds of decline.

RI wanders too much from day to day to decide an alert, so the rules add up steadier scores of the last 24 hours.
Each sum is a CUSUM (Page 1954): an hour adds a 24th of what its score exceeds an allowance by, a better hour takes
away, and the sum never falls below 0. An hour whose score is unknown changes nothing.
"""

from dataclasses import dataclass, field
from statistics import fmean
from typing import NamedTuple

from circadiand.alerts.kinds import ACTIVITY_DECLINE, NOT_GETTING_UP, RHYTHM_DECLINE
from circadiand.alerts.policy import Sensitivity
from circadiand.records import BASELINE_DAYS, PROVISIONAL_DAYS, Hour, Scores
from circadiand.times import HOUR


class Limits(NamedTuple):
    """What raises an alert. The first three are sums, in SDs times days."""

    rhythm: float
    pace: float
    time_up: float
    activity_share: float  # of what is usual; less than this is `not_getting_up`


class _Tuning(NamedTuple):
    allowance: float  # in SDs; a score below it is an ordinary day
    cap: float  # the most that a score counts for, so that one bad day cannot fill a sum


# Every number here was chosen on the Simula recordings; benchmarks/alerts.py cross-validates the limits.
LIMITS: dict[Sensitivity, Limits] = {
    "high": Limits(rhythm=2.15, pace=3.7, time_up=4.0, activity_share=0.25),
    "medium": Limits(rhythm=2.7, pace=4.6, time_up=5.0, activity_share=0.2),
    "low": Limits(rhythm=3.5, pace=6.0, time_up=6.5, activity_share=0.15),
}
_RHYTHM, _PACE, _TIME_UP = _Tuning(1.0, 3.5), _Tuning(1.75, 4.5), _Tuning(1.0, 3.5)
_NIGHT_WEIGHT, _FRAGMENTATION_WEIGHT, _LARGEST_NIGHT = 0.5, 0.75, 4.0
_DAY_WEIGHT = 0.55  # lazy days are commoner than their SD suggests
_PROVISIONAL_WIDENING = 0.3  # limits are this much wider with 3 baseline days, and narrow with each further one
_TRAVEL_WIDENING = 0.5  # jet lag and night shifts break up anyone's rest
_MOST_EVIDENCE = 8.0  # so that a sum which rose with no fall in RI, and so raised nothing, soon runs down
_RECENT_HOURS = 48  # of scores, which together cover the last 3 days
# In SDs. Leaving out an ordinary slump makes a baseline too good, which nearly doubled the false alarms at 3 SDs.
_PLAINLY_BROKEN, _PLAINLY_SLOW, _PLAINLY_WORSE_AFTER_TREATMENT = 4.0, 5.5, 3.0


@dataclass(slots=True)
class Sum:
    total: float = 0
    since: int = 0  # about when the change began: the middle of the first 24 hours that added to `total`
    recent: list[float] = field(default_factory=list)  # the last known scores

    def add(self, score: float | None, tuning: _Tuning, end: int, width: float) -> None:
        """A `width` above 1 makes an alert harder to raise. It must not make a recovery easier to claim."""
        if score is None:
            return
        if not self.total:
            self.since = end - 12 * HOUR
        counted, own = (min(max(value, -tuning.cap), tuning.cap) for value in (score / width, score))
        self.total = min(max(self.total + (counted - tuning.allowance) / 24, 0), _MOST_EVIDENCE)
        self.recent = [*self.recent, round(own, 3)][-_RECENT_HOURS:]

    def is_usual(self, tuning: _Tuning) -> bool:
        """Well under the allowance, or a patient who hovers around it would recover and decline again every week."""
        if len(self.recent) < _RECENT_HOURS:
            return False
        return fmean(self.recent) < tuning.allowance / 2 and self.recent[-1] < tuning.allowance


@dataclass(slots=True)
class Evidence:
    rhythm: Sum = field(default_factory=Sum)
    drowsiness: Sum = field(default_factory=Sum)  # many short naps, which hardly show in `rhythm`
    pace: Sum = field(default_factory=Sum)
    time_up: Sum = field(default_factory=Sum)
    stillness: float = 0  # 0 with the usual activity over the last 24 hours, and 1 at the limit
    night: float = 0  # running means of those two scores, which say in an alert what has changed
    day: float = 0

    def add(self, hour: Hour, limits: Limits, *, travelling: bool) -> None:
        lacking = (BASELINE_DAYS - hour.baseline_days) / (BASELINE_DAYS - PROVISIONAL_DAYS)
        width = (1 + _PROVISIONAL_WIDENING * lacking) * (1 + _TRAVEL_WIDENING * travelling)
        self.rhythm.add(rhythm_score(hour.scores), _RHYTHM, hour.end, width)
        self.drowsiness.add(hour.scores.day and _DAY_WEIGHT * hour.scores.day, _RHYTHM, hour.end, width)
        self.pace.add(hour.scores.pace, _PACE, hour.end, width)
        self.time_up.add(hour.scores.time_up, _TIME_UP, hour.end, width)
        if hour.scores.night is not None and hour.scores.day is not None:
            self.night += (hour.scores.night - self.night) / 24
            self.day += (hour.scores.day - self.day) / 24
        share = hour.activity_share
        self.stillness = 0 if share is None else max(1 - share, 0) / (1 - limits.activity_share / width)

    @property
    def of_rhythm(self) -> Sum:
        return max(self.rhythm, self.drowsiness, key=lambda part: part.total)

    def forget_totals(self) -> None:
        self.rhythm.total = self.drowsiness.total = self.pace.total = self.time_up.total = 0

    def by_kind(self, limits: Limits) -> dict[str, float]:
        """Scaled so that 1 is enough for an alert. The most pressing kind comes first."""
        return {
            NOT_GETTING_UP: self.stillness,
            RHYTHM_DECLINE: self.of_rhythm.total / limits.rhythm,
            ACTIVITY_DECLINE: max(self.pace.total / limits.pace, self.time_up.total / limits.time_up),
        }

    @property
    def is_usual(self) -> bool:
        """Whether every score has been ordinary over the last 3 days that were seen."""
        rhythm = self.rhythm.is_usual(_RHYTHM) and self.drowsiness.is_usual(_RHYTHM)
        return rhythm and self.pace.is_usual(_PACE) and self.time_up.is_usual(_TIME_UP)


def rhythm_score(scores: Scores) -> float | None:
    """Either score alone is often high in good health. Together they seldom are."""
    if scores.night is None or scores.fragmentation is None:
        return None
    return _NIGHT_WEIGHT * min(scores.night, _LARGEST_NIGHT) + _FRAGMENTATION_WEIGHT * scores.fragmentation


def is_plainly_worse(scores: Scores, *, after_treatment: bool) -> bool:
    """Whether those 24 hours must stay out of the baseline, even if no alert has come of them yet."""
    rhythm, pace = rhythm_score(scores) or 0, scores.pace or 0
    if after_treatment:  # a bad day is then far more likely to be illness
        return max(rhythm, pace, scores.time_up or 0) >= _PLAINLY_WORSE_AFTER_TREATMENT
    return rhythm >= _PLAINLY_BROKEN or pace >= _PLAINLY_SLOW
