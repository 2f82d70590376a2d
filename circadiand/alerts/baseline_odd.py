"""`baseline_odd`: the baseline's days may not be the patient's usual ones, which would hide a decline."""

from dataclasses import dataclass, field
from statistics import median

from circadiand.alerts.rule import RESET_THE_BASELINE, Rule
from circadiand.records import BASELINE_DAYS, Day

_LOW_RI = 0.3  # a fall of two SDs from here would leave next to no rhythm
_UNLIKE_RI = 0.2  # about two SDs of a 72-hour RI
_DAYS_COMPARED = 7
_REMEDY = (
    "A decline could be missed. If those days were not typical, please wait until the patient is at their usual, "
    f"and then {RESET_THE_BASELINE}."
)


@dataclass(slots=True)
class BaselineOdd(Rule):
    KIND = "baseline_odd"
    later: list[float] = field(default_factory=list)  # RI on the last days after the baseline
    last_ri: float | None = None  # of the newest complete baseline
    former_ri: float | None = None  # of the one before the present one

    def update(self, day: Day) -> None:
        if day.baseline_restart:
            self.end(day.known_at, day.baseline_restart, reason="baseline_restarted")
            self.later, self.former_ri = [], self.last_ri
        if day.baseline_ri is None or day.baseline_days < BASELINE_DAYS:
            return
        self.last_ri = usual = day.baseline_ri
        if day.after_baseline and day.ri is not None and not day.paused:
            self.later = [*self.later, day.ri][-_DAYS_COMPARED:]
        if usual < _LOW_RI:
            cause, why = "low", "which is low"
        elif self.former_ri is not None and self.former_ri - usual >= _UNLIKE_RI:
            cause, why = "below_former", f"and the baseline before it had {self.former_ri:.2f}"
        elif len(self.later) == _DAYS_COMPARED and median(self.later) - usual >= _UNLIKE_RI:
            cause, why = "below_later_days", f"and the last week has had about {median(self.later):.2f}"
        else:
            return
        summary = f"The baseline's Rhythm Index is {usual:.2f}, {why}. {_REMEDY}"
        self.begin(day.known_at, summary, date=day.date.isoformat(), baseline_ri=round(usual, 4), cause=cause)
