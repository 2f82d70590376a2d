"""Estimates every 5 minutes how likely the patient is to be at rest, moderately active or highly active.

The engine passes each finished bin through the baseline's hidden Markov model. No later data are used, so an estimate
is available at once.
"""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from circadiand.algorithms.hmm.filter import StateFilter
from circadiand.algorithms.hmm.model import BIN_SECONDS, HarmonicModel
from circadiand.engine.bins import Bin, slot_of
from circadiand.records import StateEstimate
from circadiand.times import DAY

# How far into a gap estimates go on. After a day the filter has forgotten its last observation, and would only repeat
# the daily profile.
_LONGEST_CARRY_SECONDS = DAY


@dataclass(slots=True)
class LiveStates:
    filter: StateFilter | None = None
    next_start: int = 0  # the start of the first bin that has no estimate yet

    def update(self, counts: Bin, model: HarmonicModel | None, zone: ZoneInfo) -> list[StateEstimate]:
        """Estimates for any gap before this bin, then for the bin. There are none without a model."""
        if model is None:
            self.filter = None
            return []
        if self.filter is None:
            self.filter, self.next_start = StateFilter(model), counts.start
        self.filter.model = model
        carried_until = min(counts.start, self.next_start + _LONGEST_CARRY_SECONDS)
        estimates = [
            StateEstimate(start, self.filter.update(slot_of(start, zone), None), observed=False)
            for start in range(self.next_start, carried_until, BIN_SECONDS)
        ]
        if carried_until < counts.start:
            self.filter.probabilities = None
        y = counts.root_mean(0)
        probabilities = self.filter.update(slot_of(counts.start, zone), y)
        self.next_start = counts.start + BIN_SECONDS
        return [*estimates, StateEstimate(counts.start, probabilities, observed=y is not None)]
