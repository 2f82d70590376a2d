"""The patient's own normal, from their first 7 valid days off treatment."""

from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.algorithms.disruption import UsualDay
from circadiand.algorithms.hmm.fit import fit
from circadiand.algorithms.hmm.model import HarmonicModel
from circadiand.algorithms.hmm.rhythm import Rhythm, model_rhythm
from circadiand.algorithms.hmm.uncertainty import rhythm_intervals
from circadiand.engine.bins import by_clock, hmm_series
from circadiand.records import BASELINE_DAYS

DRAWS = 20  # of a bootstrap; more would narrow an interval by 6% at most


@dataclass(slots=True)
class Baseline:
    """`model` is provisional until `rhythm` and `usual` are set; after that nothing here changes."""

    days: list[tuple[int, int]] = field(default_factory=list)
    observed: dict[int, float] = field(default_factory=dict)
    model: HarmonicModel | None = None
    rhythm: Rhythm | None = None
    ri_interval: tuple[float, float] | None = None
    usual: UsualDay | None = None

    def add_day(self, start: int, end: int, observed: dict[int, float], zone: ZoneInfo) -> None:
        """A day that cannot be fitted raises InsufficientDataError and is not added."""
        days, all_observed = [*self.days, (start, end)], self.observed | observed
        series = hmm_series(all_observed, days, zone)
        self.model = fit(*series)
        self.days, self.observed = days, all_observed
        if len(days) == BASELINE_DAYS:
            self.rhythm = model_rhythm(self.model)
            self.ri_interval = rhythm_intervals(self.model, *series, DRAWS).ri
            self.usual = UsualDay.of(np.array([by_clock(all_observed, span, zone) for span in days]))
            self.observed = {}
