"""Writes the report's opening sentence, on how the patient compares with their baseline, and its cautions.

A report may be read long after it is made, so the sentence is always dated. The reassuring tone "steady" is given only
to fresh data from a gateway; the same finding in a file has the tone "past".
"""

from typing import Literal, NamedTuple

from circadiand.alerts.decline import RECOVERED_FALL
from circadiand.alerts.kinds import ACTIVITY_DECLINE, NOT_GETTING_UP, RHYTHM_DECLINE
from circadiand.engine.outputs import timing_caveat
from circadiand.records import BASELINE_DAYS, PROVISIONAL_DAYS
from circadiand.report import words
from circadiand.report.case import Case, ScoredDay, baseline_days
from circadiand.times import DAY, HOUR, local

Tone = Literal["steady", "past", "unknown", "watch", "alert"]
_FRESH_WEAR_SECONDS = DAY  # with no worn data for longer, the present rhythm is unknown
_FRESH_DAY_SECONDS = 2 * DAY  # a day is scored after noon, and a docked logger brings it up to a day later
_CLOCK_SLACK_SECONDS = HOUR  # data may be this far ahead of the clock before the report says that a clock is wrong
_RECENT_SECONDS = 14 * DAY  # for how long a recovery is still mentioned


class Verdict(NamedTuple):
    tone: Tone
    headline: str
    detail: str


def verdict_of(case: Case) -> Verdict:
    found = _of_the_last_day(case)
    if lack := _lack_of_activity(case):  # RI can be as usual, or higher, in a patient who hardly gets up
        found = Verdict("alert", lack, f"{found.headline} {found.detail}")
    if doubt := _why_not_current(case):
        earlier = f"{found.headline} {found.detail}" if case.latest else ""
        found = Verdict("unknown", f"The present rhythm is unknown: {doubt}.", earlier)
    elif found.tone == "steady" and (case.gateway is None or case.simulated):
        found = found._replace(tone="past")
    return found._replace(tone="alert") if case.open_alerts else found


def cautions(case: Case) -> list[str]:
    """What a reader must know before trusting the verdict."""
    found, gateway = [], None if case.simulated else case.gateway
    if gateway and not gateway.running:
        found.append("The gateway was not monitoring when this report was made, so no new alert could be raised.")
    if gateway and gateway.scoring:
        found.append("Some readings were not scored yet, so the figures and alerts may change.")
    if gateway and gateway.failing_parts:
        found.append(f"The gateway reports a fault in: {', '.join(gateway.failing_parts)}.")
    if case.gateway is None and case.trace and (age := case.made_at - case.trace.end) > DAY:
        found.append(
            f"The recording ended {words.age(age)} before this report was made, and says nothing of the time since."
        )
    if (day := case.latest) and (
        text := timing_caveat(day.get("baseline_centre_hours") or day.get("rest_centre_hours"))
    ):
        found.append(f"{text[0].upper()}{text[1:]}.")
    return found


def _lack_of_activity(case: Case) -> str | None:
    signs = {NOT_GETTING_UP: "hardly any activity", ACTIVITY_DECLINE: "much less activity than usual"}
    for kind, sign in signs.items():
        if alert := next((alert for alert in case.open_alerts if alert.raised.kind == kind), None):
            when = words.full_date(local(alert.raised.finding.time, case.zone).date())
            return f"On {when}, there was {sign}, and no recovery has been seen."
    return None


def _why_not_current(case: Case) -> str | None:
    if case.gateway is None or case.simulated:
        return None
    if case.last_worn is None:
        return "no recent data have come from a worn logger" if case.latest else "no data have come from a worn logger"
    if case.last_worn > case.made_at + _CLOCK_SLACK_SECONDS:
        return "the newest data are dated in the future, so a clock is wrong"
    if (age := case.made_at - case.last_worn) > _FRESH_WEAR_SECONDS:
        return f"the newest worn data are {words.age(age)} old"
    if case.latest and (age := case.made_at - case.latest.end) > _FRESH_DAY_SECONDS:
        return f"the last day that was scored ended {words.age(age)} ago"
    return None


def _of_the_last_day(case: Case) -> Verdict:
    day, taken = case.latest, baseline_days(case.all_days)
    if day is None:
        return Verdict("unknown", "The rhythm is unknown: no day has ended yet.", "Days run from noon to noon.")
    when, ri, usual = words.day_name(day.date, year=True), day.get("ri"), day.get("baseline_ri")
    progress = (
        f"The baseline has {len(taken)} of its {BASELINE_DAYS} well-recorded days off treatment; "
        f"until it has {PROVISIONAL_DAYS}, a decline cannot be recognised."
    )
    if ri is None:
        known = next((earlier for earlier in reversed(case.all_days) if earlier.get("ri") is not None), None)
        sentences = (
            f"There is no Rhythm Index, because {day.get('ri_unknown_reason')}.",
            known and f"The last known was {known.get('ri'):.2f}, on {words.day_name(known.date, year=True)}.",
            progress if usual is None else None,
        )
        return Verdict(
            "unknown", f"On {when}, there were too few data to judge the rhythm.", " ".join(filter(None, sentences))
        )
    figure = f"The Rhythm Index over the 72 hours to noon was {ri:.2f}{_likely(day, 'ri')}"
    if usual is None:
        return Verdict("unknown", f"On {when}, there was no baseline yet to compare with.", f"{figure}. {progress}")
    figures = f"{figure}, against a baseline of {usual:.2f}{_likely(day, 'baseline_ri')}."
    if provisional := len(taken) < BASELINE_DAYS:
        figures += f" The baseline is provisional: it has {len(taken)} of its {BASELINE_DAYS} days."
    if day == taken[-1]:
        state = "was still being learned" if provisional else "had just been completed"
        return Verdict("unknown", f"On {when}, the baseline {state}.", f"{figures} This day is part of it.")
    tone, state, remark = _against_baseline(case, round(round(ri, 2) - round(usual, 2), 2))
    return Verdict(
        tone,
        f"On {when}, the rest-activity rhythm {state}.",
        f"{figures} {remark or _recent_recovery(case, day)}".strip(),
    )


def _against_baseline(case: Case, change: float) -> tuple[Tone, str, str]:
    if any(alert.raised.kind == RHYTHM_DECLINE for alert in case.open_alerts):
        if change < 0:
            return "alert", "was weaker than this patient's baseline", ""
        return "alert", "had not yet recovered from a decline", "Recovery takes several usual days and nights."
    if change < -RECOVERED_FALL:
        remark = "The index varies from day to day, and this fall has not met the rule for an alert."
        return "watch", "was below this patient's baseline", remark
    if change > RECOVERED_FALL:
        return "steady", "was more regular than this patient's baseline", ""
    return "steady", "was close to this patient's baseline", ""


def _recent_recovery(case: Case, day: ScoredDay) -> str:
    decline = next((alert for alert in case.alerts if alert.raised.kind == RHYTHM_DECLINE), None)
    ending = decline.resolved.finding if decline and decline.resolved else None
    if decline and ending and ending.details.get("reason") == "recovered" and day.end - ending.time < _RECENT_SECONDS:
        dates = words.date_span(decline.raised.finding.time, ending.time, case.zone)
        return f"The rhythm had recovered from a decline ({dates})."
    return ""


def _likely(day: ScoredDay, name: str) -> str:
    low, high = day.get(f"{name}_low"), day.get(f"{name}_high")
    return "" if low is None else f" (likely {low:.2f} to {high:.2f})"
