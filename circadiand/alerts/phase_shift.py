"""`phase_shift`: rest has moved and stayed, so a drug given by the clock meets another body time."""

import math
from dataclasses import dataclass, field
from itertools import takewhile
from statistics import median

from circadiand.alerts.rule import Rule
from circadiand.records import Day, Scalar
from circadiand.times import BEFORE_ALL_TIME, DAY, clock_text

_DAYS = 4  # more than a long weekend
_USUAL_SHIFT_HOURS, _LEAST_SHIFT_HOURS, _BACK_HOURS = 2.0, 1.5, 1.0
_LEAST_RI = 0.25  # a flat profile has no timing to speak of
_DAYS_TO_FOLLOW_THE_CLOCK = 14
_TRAVEL_HOURS = 4.0  # a shift this large is a trip or night work, and no late bedtime
_JET_LAG_SECONDS = 7 * DAY  # about a day for each hour of such a shift


@dataclass(slots=True)
class PhaseShift(Rule):
    KIND = "phase_shift"
    shifts: list[float] = field(default_factory=list)  # of the last days seen
    clock_change_hours: float = 0
    days_since_change: int = 0
    away: bool = False  # rest is far from its usual time, as on a trip
    back_at: int = BEFORE_ALL_TIME

    def is_travelling(self, time: int) -> bool:
        """Whether the patient is on a trip or on night shifts, or may still have jet lag from one."""
        return self.away or time < self.back_at + _JET_LAG_SECONDS

    @property
    def evidence(self) -> float:
        """The share of the days needed for an alert on which rest has moved the same way, up to the latest."""
        way = math.copysign(1, self.shifts[-1]) if self.shifts else 0
        return len(list(takewhile(lambda shift: shift * way >= _LEAST_SHIFT_HOURS, reversed(self.shifts)))) / _DAYS

    def update(self, day: Day) -> None:
        if day.baseline_restart:
            self.abandon(day.known_at, day.baseline_restart)
            self.shifts, self.away = [], False
        self.days_since_change += 1
        if day.hours != 24:
            self.clock_change_hours, self.days_since_change = 24 - day.hours, 0
        if day.shift_hours is None or day.baseline_centre_hours is None:
            return
        # A body that has not yet followed a change of the clocks has not moved.
        lag = self.clock_change_hours if self.days_since_change <= _DAYS_TO_FOLLOW_THE_CLOCK else 0
        self.shifts = [*self.shifts, min(day.shift_hours, day.shift_hours - lag, key=abs)][-_DAYS:]
        if len(self.shifts) == _DAYS and min(day.ri or 0, day.baseline_ri or 0) >= _LEAST_RI:
            self._judge(day, day.baseline_centre_hours)

    def _judge(self, day: Day, usual: float) -> None:
        latest = self.shifts[-1]
        shifts = [latest + math.remainder(earlier - latest, 24) for earlier in self.shifts]  # +11 and -11 are near
        shift = median(shifts)
        centre = (usual + shift) % 24
        figures = f"The middle of rest is now about {clock_text(centre)}, against {clock_text(usual)} at baseline."
        details: dict[str, Scalar] = {
            "date": day.date.isoformat(),
            "shift_hours": round(shift, 2),
            "rest_centre_hours": round(centre, 2),
            "baseline_centre_hours": round(usual, 2),
        }
        least = min(shifts) if shift > 0 else -max(shifts)
        if least >= _TRAVEL_HOURS:
            self.away = True
        elif self.away and abs(shift) < _TRAVEL_HOURS:
            self.away, self.back_at = False, day.end
        if abs(shift) >= _USUAL_SHIFT_HOURS and least >= _LEAST_SHIFT_HOURS:
            moved = f"{abs(shift):.1f} hours {'later' if shift > 0 else 'earlier'} for {_DAYS} days"
            summary = f"The patient's rest has come {moved}. {figures} This may matter for the timing of drugs."
            self.begin(day.known_at, summary, **details)
        elif abs(shift) <= _BACK_HOURS:
            self.end(day.known_at, f"The patient's rest is back at its usual time. {figures}", **details)
