"""What the alerts of a decline say: a few sentences for a nurse, and the same figures as fields for programs."""

from collections.abc import Collection

from circadiand.alerts.evidence import LIMITS, Evidence
from circadiand.alerts.kinds import ACTIVITY_DECLINE, RHYTHM_DECLINE
from circadiand.alerts.policy import Course
from circadiand.alerts.rule import Context
from circadiand.alerts.worsening import Change
from circadiand.records import BASELINE_DAYS, Finding, Hour, Scalar
from circadiand.times import DAY, day_of, iso, local, moment_text

_Details = dict[str, Scalar | None]
_CHANGED_NIGHTS, _CHANGED_DAYS = 1.25, 0.75  # SDs; these best named the added disruption in the Simula recordings
_ASK = "Please ask how the patient is."
_CALL = "Please contact the patient now."
_MAY_BE_OFF = "Either the patient is not getting up or the logger is not being worn; this logger cannot tell which."
_RHYTHM_CHANGES = {
    "nights": "There is more activity at night than is usual for this patient.",
    "days": "Daytime activity is more broken by rest than is usual for this patient.",
    "both": "There is more activity at night, and more rest by day, than is usual for this patient.",
    "unclear": "",
}


def seen(kind: str, hour: Hour, evidence: Evidence, context: Context) -> Finding:
    if kind == RHYTHM_DECLINE:
        since = evidence.of_rhythm.since
        opening = f"The rest-activity rhythm has weakened since about {_day_text(since, context)}."
        return _rhythm(hour, opening, since, "evidence", _what_changed(evidence), context)
    return _activity(hour, evidence, context) if kind == ACTIVITY_DECLINE else _not_getting_up(hour, context)


def below_ri_threshold(hour: Hour, context: Context) -> Finding:
    opening = f"The Rhythm Index is below this site's threshold of {context.policy.ri_threshold:.2f}."
    return _rhythm(hour, opening, hour.end - 3 * DAY, "threshold", "unclear", context)


def below_dichotomy_threshold(hour: Hour, dichotomy: float, context: Context) -> Finding:
    opening = (
        f"Time in bed is not clearly quieter than time up: the dichotomy index (I<O) is {dichotomy:.1f}%, "
        f"below this site's threshold of {context.policy.dichotomy_threshold:g}%."
    )
    onset = _rhythm(hour, opening, hour.end - 3 * DAY, "dichotomy", "unclear", context)
    return Finding(onset.time, onset.summary, onset.details | {"dichotomy": round(dichotomy, 2)})


def worsened(hour: Hour, change: Change, context: Context) -> Finding:
    if change.measure == "ri":
        news = [f"The Rhythm Index over 72 hours has fallen further, from {change.before:.2f} to {change.now:.2f}."]
    else:
        news = [
            f"Activity {_last_day(hour, context)} was {change.now:.0%} of the usual, down from {change.before:.0%}.",
            _MAY_BE_OFF * (not hour.wear_is_sensed),
        ]
    details: _Details = {"measure": change.measure, "before": round(change.before, 4), **_share(hour)}
    return _finding(hour, context, ["The patient's decline has become markedly worse.", *news], _CALL, details)


def not_recovered(hour: Hour, course: Course, context: Context) -> Finding:
    last_day = course.end - 1
    opening = (
        f"The patient has not been seen to recover {(hour.end - course.end) // DAY} days after the treatment course "
        f"that ended on {_day_text(last_day, context)}."
    )
    details: _Details = {"course_end": local(last_day, context.zone).date().isoformat()}
    advice = "Please tell the oncologist before the next course."
    return _finding(hour, context, [opening, _figures(hour)], advice, details)


def recovery(hour: Hour, raised: int, kinds: Collection[str], context: Context) -> Finding:
    wait = context.policy.recovery_days * DAY
    # The course that this decline followed, or ran into.
    ends = [course.end for course in context.plan.courses if course.start < hour.end and raised <= course.end + wait]
    after_course = max(round((hour.end - min(ends)) / DAY, 1), 0.0) if ends else None
    subject = "The rest-activity rhythm" if set(kinds) == {RHYTHM_DECLINE} else "The patient's activity"
    since = f", {after_course:g} days after the course ended" if after_course else ""
    details: _Details = {"alert_days": round((hour.end - raised) / DAY, 1), "recovery_days": after_course}
    summary = f"{subject} is back near its usual level{since}. {_figures(hour)}"
    return Finding(hour.known_at, summary, {"reason": "recovered"} | _indices(hour, context) | details)


def number_in(finding: Finding, key: str) -> float | None:
    """An alert that came back from the clinic may lack any field."""
    value = finding.details.get(key)
    return float(value) if isinstance(value, int | float) else None


def _rhythm(hour: Hour, opening: str, since: int, cause: str, changed: str, context: Context) -> Finding:
    interval = context.ri_interval()
    low, high = (round(limit, 4) for limit in interval) if interval else (None, None)
    sentences = [opening, _RHYTHM_CHANGES[changed], _figures(hour, interval)]
    details: _Details = {"ri_low": low, "ri_high": high, "changed": changed, "cause": cause, **_share(hour)}
    return _finding(hour, context, sentences, _ASK, details | {"since": iso(since, context.zone)})


def _what_changed(evidence: Evidence) -> str:
    if evidence.night < _CHANGED_NIGHTS:
        return "days"
    return "both" if evidence.day >= _CHANGED_DAYS else "nights"


def _activity(hour: Hour, evidence: Evidence, context: Context) -> Finding:
    limits = LIMITS[context.policy.sensitivity]
    slower = evidence.pace.total / limits.pace >= evidence.time_up.total / limits.time_up
    since = (evidence.pace if slower else evidence.time_up).since
    how = "moves much less briskly" if slower else "is up for far fewer hours"
    sentences = [
        f"The patient has been much less active than usual since about {_day_text(since, context)}, and {how}.",
        ""
        if hour.activity_share is None
        else f"The last 24 hours had {hour.activity_share:.0%} of the usual activity.",
    ]
    details: _Details = {"changed": "pace" if slower else "time_up", "since": iso(since, context.zone), **_share(hour)}
    return _finding(hour, context, sentences, _ASK, details)


def _not_getting_up(hour: Hour, context: Context) -> Finding:
    since = hour.end - DAY
    sentences = [
        f"There was hardly any activity {_last_day(hour, context)}: {hour.activity_share:.0%} of the usual.",
        "The logger is being worn." if hour.wear_is_sensed else _MAY_BE_OFF,
    ]
    details: _Details = {"since": iso(since, context.zone), "wear_known": hour.wear_is_sensed, **_share(hour)}
    return _finding(hour, context, sentences, _CALL, details)


def _finding(hour: Hour, context: Context, sentences: list[str], advice: str, details: _Details) -> Finding:
    provisional = f"The baseline is provisional: it has {hour.baseline_days} of its {BASELINE_DAYS} days."
    notes = [
        provisional * hour.is_provisional,
        "This is during a treatment course." * context.plan.treated(hour.end - DAY, hour.end),
    ]
    return Finding(
        hour.known_at, " ".join(filter(None, [*sentences, *notes, advice])), _indices(hour, context) | details
    )


def _figures(hour: Hour, interval: tuple[float, float] | None = None) -> str:
    if hour.ri is None:
        return "There are too few data for a Rhythm Index over the last 72 hours."
    likely = " (likely {:.2f} to {:.2f})".format(*interval) if interval else ""
    usual = (
        "; there is no baseline yet" if hour.baseline_ri is None else f", against a baseline of {hour.baseline_ri:.2f}"
    )
    return f"Rhythm Index {hour.ri:.2f}{likely} over the last 72 hours{usual}."


def _indices(hour: Hour, context: Context) -> _Details:
    return {
        "date": day_of(hour.end - 1, context.zone).isoformat(),
        "ri": hour.ri and round(hour.ri, 4),
        "baseline_ri": hour.baseline_ri and round(hour.baseline_ri, 4),
        "baseline_provisional": hour.is_provisional,
    }


def _share(hour: Hour) -> _Details:
    return {"activity_share": hour.activity_share and round(hour.activity_share, 4)}


def _last_day(hour: Hour, context: Context) -> str:
    """Dated, because the data may arrive days later."""
    return f"in the 24 hours to {moment_text(hour.end, context.zone)}"


def _day_text(instant: int, context: Context) -> str:
    moment = local(instant, context.zone)
    return f"{moment:%a} {moment.day} {moment:%b}"
