"""`rhythm_decline`: evidence, day after day, that rest and activity are more broken than the patient's usual.

RI itself wanders too much to decide this, so a CUSUM adds up each of the day's three scores.
No single day can fill one. RI must also be below the baseline's. A day that was not seen well
enough neither adds nor takes away.
"""

from dataclasses import dataclass, field
from operator import mul

from circadiand.alerts.policy import Plan, Policy
from circadiand.alerts.rule import Rule
from circadiand.records import Day, Scalar
from circadiand.times import DAY

# Chosen on the Simula recordings, and checked by cross-validation over people: python -m benchmarks.alerts
THRESHOLDS = {"high": 2.8, "medium": 3.7, "low": 5.0}
_WEIGHTS = (0.65, 0.5, 1.0)  # odd nights and lazy days are commoner than their SD suggests
_ALLOWANCE, _LARGEST_SCORE = 0.75, 3.0
_MOST_EVIDENCE = 7.0  # so that evidence which RI did not bear out is soon forgotten
_RECENT_DAYS = 3
_RECOVERED_SCORE, _RECOVERED_FALL, _THRESHOLD_HYSTERESIS = 1.0, 0.10, 0.05
_CHANGED_NIGHTS, _CHANGED_DAYS = 1.25, 0.75
_WORDS = {
    "nights": "There is more activity at night than is usual for this patient.",
    "days": "Daytime activity is more broken by rest than is usual for this patient.",
    "both": "There is more activity at night, and more rest by day, than is usual for this patient.",
    "unclear": "",
}


@dataclass(slots=True)
class RhythmDecline(Rule):
    KIND = "rhythm_decline"
    sums: tuple[float, ...] = (0, 0, 0)
    recent: list[tuple[float, ...]] = field(default_factory=list)  # the scores of the last days seen

    def update(self, day: Day, policy: Policy, plan: Plan) -> None:
        if day.baseline_restart:
            self.abandon(day.known_at, day.baseline_restart)
            self.sums, self.recent = (0, 0, 0), []
        if day.scores:
            self.recent = [*self.recent, day.scores][-_RECENT_DAYS:]
            steps = zip(self.sums, _tracks(day.scores), strict=True)
            self.sums = tuple(min(max(total + score - _ALLOWANCE, 0), _MOST_EVIDENCE) for total, score in steps)
        if day.ri is None:
            return
        if self.ongoing:
            self._look_for_recovery(day, day.ri, policy, plan)
            return
        fallen = day.baseline_ri is not None and day.ri < day.baseline_ri
        if fallen and max(self.sums) > THRESHOLDS[policy.sensitivity]:
            self._raise(day, day.ri, "evidence", "The rest-activity rhythm has weakened.")
        elif policy.ri_threshold is not None and day.ri < policy.ri_threshold:
            opening = f"The Rhythm Index is below this site's threshold of {policy.ri_threshold:.2f}."
            self._raise(day, day.ri, "threshold", opening)

    def _raise(self, day: Day, ri: float, cause: str, opening: str) -> None:
        (low, high), changed = day.ri_interval or (ri, ri), self._what_changed(cause)
        sentences = (
            opening,
            _WORDS[changed],
            figures(day, f" (likely {low:.2f} to {high:.2f})"),
            "This is during a treatment course." * day.on_treatment,
            "Please ask how the patient is.",
        )
        extra: dict[str, Scalar] = {
            "ri_low": round(low, 4),
            "ri_high": round(high, 4),
            "changed": changed,
            "cause": cause,
        }
        self.begin(day.known_at, " ".join(filter(None, sentences)), **details(day), **extra)

    def _what_changed(self, cause: str) -> str:
        if not self.recent:
            return "unclear"
        night, rest, _ = (sum(column) / len(self.recent) for column in zip(*self.recent, strict=True))
        if night >= _CHANGED_NIGHTS:
            return "both" if rest >= _CHANGED_DAYS else "nights"
        return "days" if rest >= _CHANGED_DAYS or cause == "evidence" else "unclear"

    def _look_for_recovery(self, day: Day, ri: float, policy: Policy, plan: Plan) -> None:
        if policy.ri_threshold is not None and ri < policy.ri_threshold + _THRESHOLD_HYSTERESIS:
            return
        if day.baseline_ri is not None and self.recent:
            worst = max(sum(track) / len(self.recent) for track in zip(*map(_tracks, self.recent), strict=True))
            if not day.scores or worst >= _RECOVERED_SCORE or day.baseline_ri - ri > _RECOVERED_FALL:
                return
        onset = self.episodes[-1].onset.time
        # The course that this decline followed, or ran into.
        ends = [c.end for c in plan.courses if c.start < day.end and onset <= c.end + policy.recovery_days * DAY]
        after_course = max(round((day.end - min(ends)) / DAY, 1), 0.0) if ends else None
        lasted = round((day.known_at - onset) / DAY, 1)
        since = f", {after_course:g} days after the course ended" if after_course else ""
        summary = f"The rest-activity rhythm is back near its usual level{since}. {figures(day)}"
        self.end(day.known_at, summary, **details(day), alert_days=lasted, recovery_days=after_course)
        self.sums = (0, 0, 0)


def _tracks(scores: tuple[float, ...]) -> list[float]:
    return [min(max(score, -_LARGEST_SCORE), _LARGEST_SCORE) for score in map(mul, scores, _WEIGHTS)]


def figures(day: Day, uncertainty: str = "") -> str:
    if day.ri is None:
        return "There are too few data for a Rhythm Index over the last 72 hours."
    baseline = (
        "; there is no baseline yet" if day.baseline_ri is None else f", against a baseline of {day.baseline_ri:.2f}"
    )
    return f"Rhythm Index {day.ri:.2f}{uncertainty} over the last 72 hours{baseline}."


def details(day: Day) -> dict[str, Scalar | None]:
    indices = {"ri": day.ri, "baseline_ri": day.baseline_ri}
    return {"date": day.date.isoformat(), **{key: ri and round(ri, 4) for key, ri in indices.items()}}
