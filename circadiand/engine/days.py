"""Keeps the last 72 hours of activity, and computes from them the results of each hour and each day.

`Engine` hands in epochs once their wear is known, and "closes" each hour and each noon-to-noon day when it is over. An
hour gets the rolling Rhythm Index (RI) and the scores that the alert rules judge. A day gets its hours of wear and its
RI with a confidence interval, and may be added to the baseline.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from circadiand.alerts.evidence import is_plainly_worse
from circadiand.alerts.policy import Plan
from circadiand.alerts.rule import RESET_THE_BASELINE
from circadiand.algorithms.arrays import Floats, Integers
from circadiand.algorithms.hmm.fit import fit, fit_transitions, refit_transitions
from circadiand.algorithms.hmm.model import BIN_SECONDS, SLOTS, HarmonicModel
from circadiand.algorithms.hmm.rhythm import leaving_rest, model_rhythm
from circadiand.algorithms.hmm.uncertainty import RhythmIntervals, rhythm_intervals
from circadiand.algorithms.rest_shift import shift_hours
from circadiand.engine.baseline import DRAWS, Baseline
from circadiand.engine.bins import Bin, Binner, by_clock, hmm_series
from circadiand.errors import InsufficientDataError
from circadiand.records import VALID_DAY_SHARE, Day, Epoch, Hour, Scores, Wear
from circadiand.times import BEFORE_ALL_TIME, DAY, HOUR, day_end, day_of, day_start, seconds_since_midnight

WINDOW_HOURS = 72  # RI is fitted to this many of the latest hours
MIN_WINDOW_HOURS = 54  # the worn hours that a day's RI needs: three quarters of the window
_MIN_LIVE_HOURS = 48  # the same for the hourly RI; two days are enough to show whether a rhythm repeats
_LONGEST_REPORTED_GAP = 31 * DAY  # so that one timestamp that is decades off does not fill the store with empty days
_COUNT, _WORN, _NOT_WORN, _ON_SKIN = range(4)  # the columns of a bin
# Shares of the last 24 hours' worn bins. With more than the first on skin, wear counts as sensed. With more than the
# second cold, the logger may be lying on a table. Both allow for a worn wrist being cold now and then.
_MOSTLY_ON_SKIN, _OFTEN_COLD = 0.7, 0.4
_NEARLY_STILL = 0.3  # a share of the usual activity, above the limit of `not_getting_up` at any sensitivity
_WASHOUT_SECONDS = 2 * DAY  # how long after a course of treatment days are still left out of the baseline
_TREATED = "Days of treatment, and the 2 days after, are left out of it."
_PAUSED = "Days on which monitoring was paused are left out of it."
_DECLINING = (
    "No day is added to it until the patient is seen to recover. "
    f"Please ask how they are. If they are at their usual, {RESET_THE_BASELINE}."
)


class Moment(NamedTuple):
    """What the tracker needs to know from the engine in order to close an hour or a day."""

    now: int  # the time that the readings have reached; later than the hour's end if wear took a while to decide
    zone: ZoneInfo
    plan: Plan
    with_intervals: bool
    declining: bool  # an episode of decline is in progress


@dataclass(slots=True)
class DayTracker:
    binner: Binner = field(default_factory=lambda: Binner(BIN_SECONDS))
    baseline: Baseline = field(default_factory=Baseline)
    window: dict[int, float] = field(default_factory=dict)  # HMM observations by bin start
    model: HarmonicModel | None = None  # fitted to the window at the last hour; the next fit starts from it
    hour_end: int | None = None  # the end of the hour in progress
    worn_seconds: float = 0.0  # so far in the day in progress
    not_worn_seconds: float = 0.0
    on_skin: dict[int, bool] = field(default_factory=dict)  # by bin start, for the last 24 hours, where it is known
    window_since: int | None = None  # the first bin of the logger that is followed
    restart_reason: str | None = None  # why a new baseline was started during the day in progress

    def bin(self, epoch: Epoch, wear: Wear, count: float | None) -> list[Bin]:
        """Add an epoch, and return the bins that it completes.

        Pass each to `take` after closing the hours before it.
        """
        seconds = epoch.basis.seconds
        worn, not_worn = seconds * (wear == "worn"), seconds * (wear == "not_worn")
        return self.binner.update(epoch, (count, worn, not_worn, None if count is None else epoch.is_on_skin))

    def take(self, closed: Bin) -> None:
        if (y := closed.root_mean(_COUNT)) is not None:
            self.window[closed.start] = y
        if (share := closed.mean(_ON_SKIN)) is not None:
            self.on_skin[closed.start] = share >= 0.5
        self.window_since = self.window_since or closed.start
        self.worn_seconds += closed.sums[_WORN]
        self.not_worn_seconds += closed.sums[_NOT_WORN]

    def hours_until(self, time: int, zone: ZoneInfo) -> Iterator[int]:
        """The end of each hour of the patient's clock that has finished by then and is not yet closed."""
        first = self.hour_end = self.hour_end or _end_of_hour(time, zone)
        while (end := self.hour_end) <= time:
            yield end
            self.hour_end = _end_of_hour(end if end - first < _LONGEST_REPORTED_GAP else time, zone)

    def restart_baseline(self, reason: str, *, keeps_yardstick: bool) -> None:
        """Start a new baseline. With `keeps_yardstick`, it refuses days whose RI is far below the old baseline's."""
        former_ri = self.baseline.ri or self.baseline.former_ri
        self.baseline = Baseline(former_ri if keeps_yardstick else None)
        self.model, self.restart_reason = None, reason

    def forget_window(self) -> None:
        self.window, self.on_skin, self.window_since = {}, {}, None

    def close_hour(self, end: int, moment: Moment) -> Hour:
        self.window = {time: y for time, y in self.window.items() if time >= end - WINDOW_HOURS * HOUR}
        y, slots = self._series(end, moment.zone)
        self.model = self._live_model(y, slots, afresh=is_noon(end, moment.zone))
        self.on_skin = {time: warm for time, warm in self.on_skin.items() if time >= end - DAY}
        usual, last_day = self.baseline.usual, (y[-SLOTS:], slots[-SLOTS:])
        worn, warm = int(np.isfinite(last_day[0]).sum()), sum(self.on_skin.values())
        share = usual.share_of_usual_activity(*last_day) if usual else None
        # Vibration can make a logger on a table look worn. If it is nearly still and often cold, and this patient's
        # logger is usually warm, only the warm bins count as worn and the hour is not scored.
        is_cold = usual is not None and usual.trusts_stillness and len(self.on_skin) - warm > _OFTEN_COLD * worn
        if is_cold and share is not None and share < _NEARLY_STILL:
            usual, share, worn = None, None, warm
        return Hour(
            end=end,
            known_at=moment.now,
            worn_share=worn / min(max((end - (self.window_since or end)) // BIN_SECONDS, 1), SLOTS),
            ri=model_rhythm(self.model).ri if self.model else None,
            baseline_ri=self.baseline.ri,
            baseline_days=len(self.baseline.days),
            scores=usual.scores(*last_day) if usual else Scores(),
            activity_share=share,
            wear_is_sensed=warm > _MOSTLY_ON_SKIN * worn,
            baseline_refusal=self.baseline.refusal,
        )

    def intervals(self, end: int, zone: ZoneInfo) -> RhythmIntervals | None:
        """The confidence intervals for the hour that has just been closed."""
        return rhythm_intervals(self.model, *self._series(end, zone), DRAWS) if self.model else None

    def close_day(self, last_hour: Hour, moment: Moment) -> Day:
        zone, end, baseline = moment.zone, last_hour.end, self.baseline
        date = day_of(end - 1, zone)
        start = day_start(date, zone)
        observed = {time: y for time, y in self.window.items() if time >= start}
        valid = len(observed) * BIN_SECONDS >= VALID_DAY_SHARE * (end - start)
        usual, was_complete, reason = baseline.usual, baseline.is_complete, None
        try:
            on_a_table = last_hour.worn_share <= 1 - _OFTEN_COLD  # `close_hour` has not counted its cold hours as worn
            if valid and not was_complete and not on_a_table:
                self._offer((start, end), observed, last_hour, moment)
            model = self.model = self._model_of_the_day(*self._series(end, zone))
        except InsufficientDataError as error:
            model, reason = None, str(error)
        rhythm = model_rhythm(model) if model else None
        intervals = self.intervals(end, zone) if model and moment.with_intervals else None
        closed = Day(
            date=date,
            end=end,
            known_at=moment.now,
            worn_hours=self.worn_seconds / HOUR,
            not_worn_hours=self.not_worn_seconds / HOUR,
            missing_hours=max(end - start - self.worn_seconds - self.not_worn_seconds, 0) / HOUR,
            valid=valid,
            ri=rhythm.ri if rhythm else None,
            ri_unknown_reason=reason,
            rest_hours=rhythm.rest_hours if rhythm else None,
            rest_centre_hours=rhythm.rest_centre_hours if rhythm else None,
            baseline_ri=baseline.ri,
            baseline_days=len(baseline.days),
            after_baseline=was_complete,
            baseline_restart=self.restart_reason,
            hours=(end - start) / HOUR,
            on_treatment=moment.plan.treated(start, end),
            paused=moment.plan.paused(start, end),
            baseline_centre_hours=baseline.rhythm.rest_centre_hours if baseline.rhythm else None,
            scores=last_hour.scores,
            shift_hours=shift_hours(usual, by_clock(observed, (start, end), zone)) if usual else None,
            ri_interval=intervals.ri if intervals else None,
            rest_hours_interval=intervals.rest_hours if intervals else None,
            baseline_ri_interval=baseline.ri_interval,
            p_leave_rest=leaving_rest(model) if model else None,
        )
        self.worn_seconds = self.not_worn_seconds = 0.0
        self.restart_reason = None
        return closed

    def _offer(self, span: tuple[int, int], observed: dict[int, float], hour: Hour, moment: Moment) -> None:
        """Add a valid day to the baseline, unless it was paused, in a decline, or in or just after treatment."""
        start, end = span
        known_ill = any(known.holds_at(end) for known in moment.plan.declines)
        worse = is_plainly_worse(hour.scores, after_treatment=moment.plan.treated(BEFORE_ALL_TIME, end))
        if moment.declining or known_ill or worse:
            self.baseline.refusal = _DECLINING
        elif moment.plan.paused(start, end):
            self.baseline.refusal = _PAUSED
        elif moment.plan.treated(start - _WASHOUT_SECONDS, end):
            self.baseline.refusal = _TREATED
        else:
            self.baseline.add_day(span, observed, moment.zone, hour.wear_is_sensed)

    def _series(self, end: int, zone: ZoneInfo) -> tuple[Floats, Integers]:
        return hmm_series(self.window, [(end - WINDOW_HOURS * HOUR, end)], zone)

    def _live_model(self, y: Floats, slots: Integers, *, afresh: bool) -> HarmonicModel | None:
        """Fit the model behind the hourly RI, or return None if there are too few data.

        Starting from the last hour's fit is several times quicker. The fit at noon starts afresh, so that no error
        builds up.
        """
        if self.baseline.model is None or len(self.window) * BIN_SECONDS < _MIN_LIVE_HOURS * HOUR:
            return None
        try:
            if self.model and not afresh:
                return refit_transitions(y, slots, self.model)
            return fit_transitions(y, slots, self.baseline.model)
        except InsufficientDataError:
            return None

    def _model_of_the_day(self, y: Floats, slots: Integers) -> HarmonicModel:
        if not self.baseline.days:
            with suppress(InsufficientDataError):  # a patient with no valid day yet still gets live states
                self.baseline.model = fit(y, slots)
        hours = len(self.window) * BIN_SECONDS / HOUR
        if hours < MIN_WINDOW_HOURS:
            raise InsufficientDataError(
                f"only {hours:.1f} of the last {WINDOW_HOURS} hours have worn data; {MIN_WINDOW_HOURS} are needed"
            )
        return fit_transitions(y, slots, self.baseline.model) if self.baseline.model else fit(y, slots)


def is_noon(time: int, zone: ZoneInfo) -> bool:
    return time == day_end(day_of(time - 1, zone), zone)


def _end_of_hour(time: int, zone: ZoneInfo) -> int:
    """The next full hour on the patient's clock, or noon if a clock change makes that come sooner."""
    return min(time + HOUR - seconds_since_midnight(time, zone) % HOUR, day_end(day_of(time, zone), zone))
