"""The patient's own normal: a model fitted to their first 7 valid days."""

from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from circadiand.algorithms.hmm.fit import fit
from circadiand.algorithms.hmm.model import HarmonicModel
from circadiand.algorithms.hmm.rhythm import Rhythm, model_rhythm
from circadiand.engine.bins import hmm_series

BASELINE_DAYS = 7


@dataclass(slots=True)
class Baseline:
    """`model` is provisional until `rhythm` is set; after that nothing here changes."""

    days: list[tuple[int, int]] = field(default_factory=list)
    observed: dict[int, float] = field(default_factory=dict)
    model: HarmonicModel | None = None
    rhythm: Rhythm | None = None

    def add_day(self, start: int, end: int, observed: dict[int, float], zone: ZoneInfo) -> None:
        """A day that cannot be fitted raises InsufficientDataError and is not added."""
        days, all_observed = [*self.days, (start, end)], self.observed | observed
        self.model = fit(*hmm_series(all_observed, days, zone))
        self.days, self.observed = days, all_observed
        if len(days) == BASELINE_DAYS:
            self.rhythm = model_rhythm(self.model)
            self.observed = {}
