"""The two periods that the report compares: the baseline's days, and the last 72 hours.

The store keeps results but not the hidden Markov models behind them, so each period's model is fitted again in the
engine's way. If it does not give the Rhythm Index (RI) that the engine gave, it is not drawn.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.hmm.fit import fit, fit_transitions
from circadiand.algorithms.hmm.model import BIN_SECONDS, HarmonicModel
from circadiand.algorithms.hmm.rhythm import model_rhythm
from circadiand.analysis import Recording
from circadiand.engine.bins import Binner, hmm_series
from circadiand.engine.days import WINDOW_HOURS
from circadiand.engine.measures.minutes import Minutes
from circadiand.errors import InsufficientDataError
from circadiand.records import BASELINE_DAYS
from circadiand.report.case import Case, baseline_days
from circadiand.times import HOUR, MINUTE, day_start

_SAME_RI = 0.005  # half of the last digit of RI that the report shows


@dataclass(frozen=True)
class Period:
    recording: Recording
    spans: Sequence[tuple[int, int]]

    @property
    def start(self) -> int:
        return self.spans[0][0]

    @property
    def end(self) -> int:
        return self.spans[-1][1]

    @cached_property
    def series(self) -> tuple[Floats, Integers]:
        """What the model observes, with the spans end to end."""
        binner = Binner(BIN_SECONDS)
        near = [pair for pair in self.recording.epochs if self.start - HOUR <= pair[0].time < self.end + HOUR]
        bins = [b for e, wear in near for b in binner.update(e, (e.hmm_count if wear == "worn" else None,))]
        observed = {b.start: y for b in bins + binner.flush() if (y := b.root_mean(0)) is not None}
        return hmm_series(observed, self.spans, self.recording.zone)

    @cached_property
    def minutes(self) -> Minutes:
        whole = self.recording.minutes.between(self.start, self.end)
        if not len(whole):
            raise InsufficientDataError("nothing was recorded then")
        times = whole.start + MINUTE * np.arange(len(whole))
        inside = np.any([(times >= start) & (times < end) for start, end in self.spans], axis=0)
        return replace(whole, table=np.where(inside, whole.table, np.nan))


class Comparison:
    """Each method raises InsufficientDataError with the reason why there is no answer."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._taken = baseline_days(case.all_days)

    def baseline(self) -> Period:
        if len(self._taken) < BASELINE_DAYS:
            raise InsufficientDataError(
                f"the baseline has {len(self._taken)} of the {BASELINE_DAYS} days that it needs"
            )
        return self._baseline_so_far

    def recent(self) -> Period:
        return self._recent

    def baseline_model(self) -> HarmonicModel:
        self.baseline()
        return _checked(self._model_so_far, self._taken[-1].get("baseline_ri"))

    def recent_model(self) -> HarmonicModel:
        latest = self._case.finished_days()[-1]
        if latest.get("ri") is None:
            raise InsufficientDataError(latest.get("ri_unknown_reason"))
        states_of = self._model_so_far if self._taken else fit(*self._recent.series)
        return _checked(fit_transitions(*self._recent.series, states_of), latest.get("ri"))

    @cached_property
    def _recent(self) -> Period:
        recording, latest = self._case.recorded(), self._case.latest
        end = latest.end if latest else recording.minutes.end
        return Period(recording, [(end - WINDOW_HOURS * HOUR, end)])

    @cached_property
    def _baseline_so_far(self) -> Period:
        if self._case.baseline_recording is None:
            raise InsufficientDataError("the baseline was recorded with another kind of logger")
        spans = [(day_start(day.date, self._case.zone), day.end) for day in self._taken]
        return Period(self._case.baseline_recording, spans)

    @cached_property
    def _model_so_far(self) -> HarmonicModel:
        return fit(*self._baseline_so_far.series)


def _checked(model: HarmonicModel, ri: float) -> HarmonicModel:
    if abs(model_rhythm(model).ri - ri) > _SAME_RI:
        raise InsufficientDataError("the readings of these days have changed since they were scored")
    return model
