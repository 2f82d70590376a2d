"""Learns what is usual for this patient, which is what the alert rules compare later days with.

The baseline is fitted to the first 7 valid (well-worn) days on which the patient was neither under treatment nor
plainly worse. `days.DayTracker` decides which days to offer it.
"""

from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.alerts.rule import RESET_THE_BASELINE
from circadiand.algorithms.disruption import UsualDay
from circadiand.algorithms.hmm.fit import fit
from circadiand.algorithms.hmm.model import SLOTS, HarmonicModel
from circadiand.algorithms.hmm.rhythm import Rhythm, model_rhythm
from circadiand.algorithms.hmm.uncertainty import rhythm_intervals
from circadiand.engine.bins import by_clock, hmm_series
from circadiand.records import BASELINE_DAYS, PROVISIONAL_DAYS

DRAWS = 20  # bootstrap draws for a confidence interval; more would narrow it by 6% at most
# After a change of logger, a day is refused if it would put the new baseline's RI this far below the old one's. That is
# over two SDs of a 72-hour RI, which leaves room for the difference between the loggers.
_PLAINLY_LOWER_RI = 0.25
_NOON_TO_NOON = np.roll(np.arange(SLOTS), SLOTS // 2)  # the 5-minute slots of a day, in order from noon


@dataclass(slots=True)
class Baseline:
    """`rhythm` and `usual` are set from the third day, and are provisional until the seventh."""

    former_ri: float | None = None  # the RI of the previous baseline, if a change of logger ended it
    days: list[tuple[int, int]] = field(default_factory=list)  # the start and end of each day taken
    observed: dict[int, float] = field(default_factory=dict)  # HMM observations by bin start, until complete
    model: HarmonicModel | None = None
    rhythm: Rhythm | None = None
    ri_interval: tuple[float, float] | None = None
    usual: UsualDay | None = None
    refusal: str | None = None  # why the last valid day was not taken

    @property
    def is_complete(self) -> bool:
        return len(self.days) == BASELINE_DAYS

    @property
    def ri(self) -> float | None:
        return self.rhythm.ri if self.rhythm else None

    def add_day(self, span: tuple[int, int], observed: dict[int, float], zone: ZoneInfo, wear_is_sensed: bool) -> None:
        """Fit the baseline again with this day. If that fails, raise InsufficientDataError and leave the day out."""
        days, all_observed = [*self.days, span], self.observed | observed
        series = hmm_series(all_observed, days, zone)
        model = fit(*series)
        rhythm = model_rhythm(model)
        if self.former_ri is not None and rhythm.ri < self.former_ri - _PLAINLY_LOWER_RI:
            self.refusal = (
                f"Days are being left out of it because their Rhythm Index, {rhythm.ri:.2f}, is far below the "
                f"{self.former_ri:.2f} of the last logger's baseline. Please ask how the patient is. "
                f"If they are at their usual, {RESET_THE_BASELINE}."
            )
            return
        self.days, self.observed, self.model, self.refusal = days, all_observed, model, None
        if len(days) >= PROVISIONAL_DAYS:
            laid_out = np.array([by_clock(all_observed, day, zone)[_NOON_TO_NOON] for day in days])
            self.rhythm, self.usual = rhythm, UsualDay.of(laid_out, _NOON_TO_NOON, trusts_stillness=wear_is_sensed)
        if self.is_complete:
            self.ri_interval, self.observed = rhythm_intervals(model, *series, DRAWS).ri, {}
