"""`not_recovered`: a decline is still open a set number of days after a course."""

from dataclasses import dataclass

from circadiand.alerts.policy import Plan, Policy
from circadiand.alerts.rhythm_decline import RhythmDecline, details, figures
from circadiand.alerts.rule import Rule
from circadiand.records import Day
from circadiand.times import BEFORE_ALL_TIME, DAY


@dataclass(slots=True)
class NotRecovered(Rule):
    KIND = "not_recovered"
    checked_until: int = BEFORE_ALL_TIME

    def update(self, day: Day, policy: Policy, plan: Plan, decline: RhythmDecline) -> None:
        wait = policy.recovery_days * DAY
        due = any(self.checked_until < course.end + wait <= day.end for course in plan.courses)
        self.checked_until = day.end
        if self.ongoing and (ending := decline.episodes[-1].ending):
            self.finish(ending)
        elif due and decline.ongoing:
            summary = (
                f"The rest-activity rhythm has not been seen to recover {policy.recovery_days} days after the "
                f"treatment course ended. {figures(day)} Please tell the oncologist before the next course."
            )
            self.begin(day.known_at, summary, **details(day))
