"""Closes each noon-to-noon day: its wear, its part in the baseline, and RI over the last 72 hours."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from circadiand.alerts.policy import Plan
from circadiand.algorithms.hmm.fit import fit, fit_transitions
from circadiand.algorithms.hmm.model import BIN_SECONDS, Floats, HarmonicModel, Integers
from circadiand.algorithms.hmm.rhythm import leaving_rest, model_rhythm
from circadiand.algorithms.hmm.uncertainty import rhythm_intervals
from circadiand.algorithms.timing import shift_hours
from circadiand.engine.baseline import DRAWS, Baseline
from circadiand.engine.bins import Bin, Binner, by_clock, hmm_series
from circadiand.errors import InsufficientDataError
from circadiand.records import Day, Epoch, Wear
from circadiand.times import DAY, HOUR, day_end, day_of, day_start

WINDOW_HOURS = 72
MIN_WINDOW_HOURS = 54
VALID_DAY_SHARE = 0.8  # a day without its night must not count
_LONGEST_REPORTED_GAP_DAYS = 31  # so that one stamp decades off does not fill the store with empty days
_COUNT, _WORN, _NOT_WORN = range(3)
_WASHOUT_SECONDS = 2 * DAY  # after a course, before days count for the baseline again


class Moment(NamedTuple):
    now: int  # the event time reached, which wear's look-ahead can put after the epoch given
    zone: ZoneInfo
    plan: Plan
    with_intervals: bool


@dataclass(slots=True)
class DayTracker:
    binner: Binner = field(default_factory=lambda: Binner(BIN_SECONDS))
    baseline: Baseline = field(default_factory=Baseline)
    window: dict[int, float] = field(default_factory=dict)  # HMM observations by bin start
    today: date | None = None
    worn_seconds: float = 0.0
    not_worn_seconds: float = 0.0
    restart_reason: str | None = None

    def update(self, epoch: Epoch, wear: Wear, count: float | None, moment: Moment) -> list[Day]:
        seconds = epoch.basis.seconds
        bins = self.binner.update(epoch, (count, seconds * (wear == "worn"), seconds * (wear == "not_worn")))
        return [day for closed in bins for day in self._take(closed, moment)] if bins else []

    def flush(self, moment: Moment) -> list[Day]:
        return [day for closed in self.binner.flush() for day in self._take(closed, moment)]

    def restart_baseline(self, reason: str, at: int, moment: Moment) -> list[Day]:
        days = self._advance(at, moment)
        self.baseline, self.restart_reason = Baseline(), reason
        return days

    def _take(self, closed: Bin, moment: Moment) -> list[Day]:
        days = self._advance(closed.start, moment)
        if (y := closed.root_mean(_COUNT)) is not None:
            self.window[closed.start] = y
        self.worn_seconds += closed.sums[_WORN]
        self.not_worn_seconds += closed.sums[_NOT_WORN]
        return days + self._advance(closed.start + BIN_SECONDS, moment)

    def _advance(self, time: int, moment: Moment) -> list[Day]:
        reached = day_of(time, moment.zone)
        if reached == self.today:
            return []
        first = self.today or reached
        self.today = max(first, reached)
        finished = min((self.today - first).days, _LONGEST_REPORTED_GAP_DAYS)
        return [self._close(first + timedelta(days=offset), moment) for offset in range(finished)]

    def _close(self, day: date, moment: Moment) -> Day:
        now, zone, plan, with_intervals = moment
        start, end = day_start(day, zone), day_end(day, zone)
        self.window = {time: y for time, y in self.window.items() if time >= end - WINDOW_HOURS * HOUR}
        observed = {time: y for time, y in self.window.items() if time >= start}
        valid = len(observed) * BIN_SECONDS >= VALID_DAY_SHARE * (end - start)
        usual, series = self.baseline.usual, hmm_series(self.window, [(end - WINDOW_HOURS * HOUR, end)], zone)
        model, rhythm, intervals, reason = None, None, None, None
        try:
            if valid and not usual and not plan.treated(start - _WASHOUT_SECONDS, end):
                self.baseline.add_day(start, end, observed, zone)
            model = self._recent_model(*series)
            rhythm = model_rhythm(model)
            intervals = rhythm_intervals(model, *series, DRAWS) if with_intervals else None
        except InsufficientDataError as error:
            reason = str(error)
        laid_out = by_clock(observed, (start, end), zone)
        closed = Day(
            date=day,
            end=end,
            known_at=now,
            worn_hours=self.worn_seconds / HOUR,
            not_worn_hours=self.not_worn_seconds / HOUR,
            missing_hours=max(end - start - self.worn_seconds - self.not_worn_seconds, 0) / HOUR,
            valid=valid,
            ri=rhythm.ri if rhythm else None,
            ri_unknown_reason=reason,
            rest_hours=rhythm.rest_hours if rhythm else None,
            rest_centre_hours=rhythm.rest_centre_hours if rhythm else None,
            baseline_ri=self.baseline.rhythm.ri if self.baseline.rhythm else None,
            baseline_days=len(self.baseline.days),
            after_baseline=usual is not None,
            baseline_restart=self.restart_reason,
            hours=(end - start) / HOUR,
            on_treatment=plan.treated(start, end),
            baseline_centre_hours=self.baseline.rhythm.rest_centre_hours if self.baseline.rhythm else None,
            scores=usual.scores(laid_out) if usual else None,
            shift_hours=shift_hours(usual, laid_out) if usual else None,
            ri_interval=intervals.ri if intervals else None,
            rest_hours_interval=intervals.rest_hours if intervals else None,
            baseline_ri_interval=self.baseline.ri_interval,
            p_leave_rest=leaving_rest(model) if model else None,
        )
        self.worn_seconds = self.not_worn_seconds = 0.0
        self.restart_reason = None
        return closed

    def _recent_model(self, y: Floats, slots: Integers) -> HarmonicModel:
        if not self.baseline.days:
            with suppress(InsufficientDataError):  # a patient with no valid day yet still gets live states
                self.baseline.model = fit(y, slots)
        hours = len(self.window) * BIN_SECONDS / HOUR
        if hours < MIN_WINDOW_HOURS:
            raise InsufficientDataError(
                f"only {hours:.1f} of the last {WINDOW_HOURS} hours have worn data; {MIN_WINDOW_HOURS} are needed"
            )
        return fit_transitions(y, slots, self.baseline.model) if self.baseline.model else fit(y, slots)
