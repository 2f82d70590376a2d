"""Closes each noon-to-noon day: its wear, its part in the baseline, and RI over the last 72 hours."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from circadiand.algorithms.hmm.fit import fit, fit_transitions
from circadiand.algorithms.hmm.model import BIN_SECONDS
from circadiand.algorithms.hmm.rhythm import Rhythm, model_rhythm
from circadiand.engine.baseline import Baseline
from circadiand.engine.bins import Bin, Binner, hmm_series
from circadiand.errors import InsufficientDataError
from circadiand.records import Day, Epoch, Wear
from circadiand.times import HOUR, day_end, day_of, day_start

WINDOW_HOURS = 72
MIN_WINDOW_HOURS = 54
VALID_DAY_SHARE = 0.8  # a day without its night must not count
_LONGEST_REPORTED_GAP_DAYS = 31  # so that one stamp decades off does not fill the store with empty days
_COUNT, _WORN, _NOT_WORN = range(3)


@dataclass(slots=True)
class DayTracker:
    """`now` is the event time reached, which wear's look-ahead can put after the epoch given."""

    binner: Binner = field(default_factory=lambda: Binner(BIN_SECONDS))
    baseline: Baseline = field(default_factory=Baseline)
    window: dict[int, float] = field(default_factory=dict)  # HMM observations by bin start
    today: date | None = None
    worn_seconds: float = 0.0
    not_worn_seconds: float = 0.0
    restart_reason: str | None = None

    def update(self, epoch: Epoch, wear: Wear, count: float | None, now: int, zone: ZoneInfo) -> list[Day]:
        seconds = epoch.basis.seconds
        bins = self.binner.update(epoch, (count, seconds * (wear == "worn"), seconds * (wear == "not_worn")))
        return [day for closed in bins for day in self._take(closed, now, zone)]

    def flush(self, now: int, zone: ZoneInfo) -> list[Day]:
        return [day for closed in self.binner.flush() for day in self._take(closed, now, zone)]

    def restart_baseline(self, reason: str, at: int, now: int, zone: ZoneInfo) -> list[Day]:
        days = self._advance(at, now, zone)
        self.baseline, self.window, self.restart_reason = Baseline(), {}, reason
        return days

    def _take(self, closed: Bin, now: int, zone: ZoneInfo) -> list[Day]:
        days = self._advance(closed.start, now, zone)
        if (y := closed.root_mean(_COUNT)) is not None:
            self.window[closed.start] = y
        self.worn_seconds += closed.sums[_WORN]
        self.not_worn_seconds += closed.sums[_NOT_WORN]
        return days + self._advance(closed.start + BIN_SECONDS, now, zone)

    def _advance(self, time: int, now: int, zone: ZoneInfo) -> list[Day]:
        reached = day_of(time, zone)
        first = self.today or reached
        self.today = max(first, reached)
        finished = min((self.today - first).days, _LONGEST_REPORTED_GAP_DAYS)
        return [self._close(first + timedelta(days=offset), now, zone) for offset in range(finished)]

    def _close(self, day: date, now: int, zone: ZoneInfo) -> Day:
        start, end = day_start(day, zone), day_end(day, zone)
        self.window = {time: y for time, y in self.window.items() if time >= end - WINDOW_HOURS * HOUR}
        observed = {time: y for time, y in self.window.items() if time >= start}
        valid = len(observed) * BIN_SECONDS >= VALID_DAY_SHARE * (end - start)
        after_baseline = self.baseline.rhythm is not None
        rhythm, reason = None, None
        try:
            if valid and not after_baseline:
                self.baseline.add_day(start, end, observed, zone)
            rhythm = self._recent_rhythm(end, zone)
        except InsufficientDataError as error:
            reason = str(error)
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
            after_baseline=after_baseline,
            baseline_restart=self.restart_reason,
        )
        self.worn_seconds = self.not_worn_seconds = 0.0
        self.restart_reason = None
        return closed

    def _recent_rhythm(self, end: int, zone: ZoneInfo) -> Rhythm:
        y, slots = hmm_series(self.window, [(end - WINDOW_HOURS * HOUR, end)], zone)
        if not self.baseline.days:
            with suppress(InsufficientDataError):  # a patient with no valid day yet still gets live states
                self.baseline.model = fit(y, slots)
        hours = len(self.window) * BIN_SECONDS / HOUR
        if hours < MIN_WINDOW_HOURS:
            raise InsufficientDataError(
                f"only {hours:.1f} of the last {WINDOW_HOURS} hours have worn data; {MIN_WINDOW_HOURS} are needed"
            )
        model = fit_transitions(y, slots, self.baseline.model) if self.baseline.model else fit(y, slots)
        return model_rhythm(model)
