"""The patient's own normal, from their first 7 valid days on which they were neither treated nor plainly worse."""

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

DRAWS = 20  # of a bootstrap; more would narrow an interval by 6% at most
_PLAINLY_LOWER_RI = 0.25  # over two SDs of a 72-hour RI, to leave room for what the logger itself changes
_NOON_TO_NOON = np.roll(np.arange(SLOTS), SLOTS // 2)


@dataclass(slots=True)
class Baseline:
    """`rhythm` and `usual` are set from the third day, and are provisional until the seventh."""

    former_ri: float | None = None  # of the baseline that a change of logger has ended
    days: list[tuple[int, int]] = field(default_factory=list)
    observed: dict[int, float] = field(default_factory=dict)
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
        """A day that cannot be fitted raises InsufficientDataError and is not added."""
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
