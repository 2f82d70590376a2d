"""Losing sight of the patient is itself an alert. These rules see it in the recording; `watch` sees it by the clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from circadiand.alerts.policy import Policy
from circadiand.alerts.rule import Rule
from circadiand.records import BASELINE_DAYS, Day, Episode, Epoch, Finding, Wear
from circadiand.times import DAY, HOUR, iso, moment_text

_WORN_AGAIN_SECONDS = 4 * HOUR  # less may be a logger carried about in a bag
_BASELINE_PATIENCE_DAYS = 11
_BLIND_DAYS = 3
_BLIND = "The rhythm cannot be followed meanwhile."


@dataclass(slots=True)
class NotWorn(Rule):
    KIND = "not_worn"
    since: int = 0
    off_seconds: int = 0
    worn_seconds: int = 0

    def update(self, epoch: Epoch, wear: Wear, now: int, policy: Policy, zone: ZoneInfo) -> None:
        if wear == "not_worn":
            self.since = self.since if self.off_seconds else epoch.time
            self.off_seconds, self.worn_seconds = self.off_seconds + epoch.basis.seconds, 0
            if self.off_seconds >= policy.not_worn_hours * HOUR and not self.ongoing:
                summary = (
                    f"The logger seems not to have been worn since {moment_text(self.since, zone)}. {_BLIND} "
                    "Please check that the patient is well, and ask them to put it on."
                )
                self.begin(now, summary, since=iso(self.since, zone))
        elif wear == "worn" and self.off_seconds:
            self.worn_seconds += epoch.basis.seconds
            if self.worn_seconds >= (_WORN_AGAIN_SECONDS if self.ongoing else HOUR):
                self.end(now, "The logger is being worn again.")
                self.off_seconds = 0


@dataclass(slots=True)
class NoData(Rule):
    KIND = "no_data"
    seen_until: int | None = None

    def update(self, epoch: Epoch, policy: Policy, zone: ZoneInfo) -> None:
        if self.seen_until is not None and epoch.time > self.seen_until:
            due = self.seen_until + round(policy.no_data_hours * HOUR)
            if epoch.time >= due and not self.ongoing:
                self.episodes.append(no_data_episode(due, self.seen_until, zone))
        if epoch.activity is not None or epoch.off_body:
            self.end(epoch.end, DATA_AGAIN)
            self.seen_until = epoch.end


DATA_AGAIN = "Data are arriving again."


def no_data_episode(time: int, since: int | None, zone: ZoneInfo) -> Episode:
    opening = (
        "No activity data have arrived yet"
        if since is None
        else f"There are no activity data since {moment_text(since, zone)}"
    )
    summary = f"{opening}. {_BLIND} Please check that the patient is well, and that the logger is charged and at home."
    return Episode(NoData.KIND, Finding(time, summary, {"since": None if since is None else iso(since, zone)}))


@dataclass(slots=True)
class BaselineIncomplete(Rule):
    KIND = "baseline_incomplete"
    days: int = 0

    def update(self, day: Day) -> None:
        self.days = 1 if day.baseline_restart else self.days + 1
        if day.baseline_ri is not None:
            self.end(day.known_at, "The baseline is complete, and a decline can now be recognised.")
        elif day.on_treatment or self.days >= _BASELINE_PATIENCE_DAYS:
            cause = "A treatment course has begun" if day.on_treatment else f"{self.days} days have passed"
            summary = (
                f"{cause}, and the baseline has only {day.baseline_days} of the {BASELINE_DAYS} days that it needs. "
                "Until it is complete, a decline cannot be recognised. "
                "Only days off treatment and worn day and night count."
            )
            self.begin(day.known_at, summary, date=day.date.isoformat(), baseline_days=day.baseline_days)


@dataclass(slots=True)
class TooLittleData(Rule):
    """Many short absences blind the monitor as surely as one long one, and raise neither of its alerts."""

    KIND = "too_little_data"
    blind_days: int = 0

    def update(self, day: Day, explanations: Sequence[Rule]) -> None:
        endings = [rule.episodes[-1].ending for rule in explanations if rule.episodes]
        explained = any(ending is None or ending.time > day.end - 3 * DAY for ending in endings)
        if day.ri is not None:
            self.end(day.known_at, "There are enough data to follow the rhythm again.")
        self.blind_days = self.blind_days + 1 if day.ri is None and day.after_baseline and not explained else 0
        if self.blind_days >= _BLIND_DAYS:
            summary = (
                f"For {self.blind_days} days there have been too few data to follow the rhythm: "
                f"{day.ri_unknown_reason}. Please ask the patient to wear the logger day and night."
            )
            self.begin(day.known_at, summary, date=day.date.isoformat())
