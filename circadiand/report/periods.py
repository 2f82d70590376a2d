"""The two periods that the report compares: the baseline's days, and the last 72 hours that have a Rhythm Index (RI).

Results are stored but the hidden Markov models behind them are not, so each period's model is fitted again in the
engine's way. If it does not give the RI that the engine gave, it is not drawn.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.hmm.fit import fit, fit_transitions
from circadiand.algorithms.hmm.model import HarmonicModel
from circadiand.algorithms.hmm.rhythm import model_rhythm
from circadiand.engine.bins import hmm_series
from circadiand.engine.days import WINDOW_HOURS
from circadiand.errors import InsufficientDataError
from circadiand.records import BASELINE_DAYS
from circadiand.report.case import Case, baseline_days
from circadiand.report.trace import Trace
from circadiand.times import HOUR, day_start

_SAME_RI = 0.005  # half of the last digit of RI that the report shows


@dataclass(frozen=True)
class Period:
    traces: Sequence[Trace]
    spans: Sequence[tuple[int, int]]
    zone: ZoneInfo

    @cached_property
    def series(self) -> tuple[Floats, Integers]:
        """What the model observes, with the spans end to end."""
        observed = {start: y for trace in self.traces for start, y in trace.observed().items()}
        return hmm_series(observed, self.spans, self.zone)

    def by_clock(self, channel: Callable[[Trace], Floats]) -> Floats:
        """One channel as [date, minute since midnight]. A date may have two rows, each with a part of it."""
        return np.vstack([trace.wall(channel(trace)) for trace in self.traces])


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
        day = self._case.last_known or self._case.finished_days()[-1]
        if day.get("ri") is None:
            raise InsufficientDataError(day.get("ri_unknown_reason"))
        states_of = self._model_so_far if self._taken else fit(*self._recent.series)
        return _checked(fit_transitions(*self._recent.series, states_of), day.get("ri"))

    @cached_property
    def _recent(self) -> Period:
        trace, day = self._case.recorded(), self._case.last_known or self._case.latest
        end = day.end if day else trace.end
        span = end - WINDOW_HOURS * HOUR, end
        if not len(part := trace.between(*span)):
            raise InsufficientDataError("nothing is kept from those hours")
        return Period([part], [span], trace.zone)

    @cached_property
    def _baseline_so_far(self) -> Period:
        traces, zone = self._case.baseline_traces, self._case.zone
        if len(traces) < len(self._taken):
            raise InsufficientDataError("the minute-by-minute data of the baseline's days are not kept here")
        if not any(trace.count_epochs.any() for trace in traces):
            raise InsufficientDataError("the baseline was recorded with another kind of logger")
        return Period(traces, [(day_start(day.date, zone), day.end) for day in self._taken], zone)

    @cached_property
    def _model_so_far(self) -> HarmonicModel:
        return fit(*self._baseline_so_far.series)


def _checked(model: HarmonicModel, ri: float) -> HarmonicModel:
    if abs(model_rhythm(model).ri - ri) > _SAME_RI:
        raise InsufficientDataError("the data of these days are incomplete, or have changed since they were scored")
    return model
