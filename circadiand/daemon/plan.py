"""Stores the engine's `Plan`: the courses of treatment, the baseline resets and the declines already reported.

A course that is recorded late, or a new version, makes the engine score the past again. It may then find no decline
where it found one before, because the baseline can have moved onto the very days on which the patient was ill. So
before the past is scored again, the declines that the care team has heard of are written into the plan, and the engine
takes them as facts.

Call these functions inside a transaction.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from pydantic import TypeAdapter

from circadiand.alerts.kinds import DECLINES
from circadiand.alerts.policy import Course, KnownDecline, Plan
from circadiand.daemon.retention import baseline_day_ends
from circadiand.records import Episode, Finding
from circadiand.store.store import Store
from circadiand.times import BEFORE_ALL_TIME, DAY, HOUR, instant_of

_PLAN = TypeAdapter(Plan)
_USUAL_DELAY_SECONDS = 3 * DAY  # how long before its alert a decline is taken to have begun, if the alert does not say


def stored_plan(store: Store) -> Plan:
    return _PLAN.validate_json(store.meta.get("plan") or "{}")


def note_review(store: Store, through: int) -> int | None:
    """Record that the results up to `through` have been reviewed for alerts.

    If the past has been scored again since the last review, returns the time which that review had reached, and
    otherwise None.
    """
    told_until = store.meta.get("told_until")
    store.meta.set("told_until", None)
    store.meta.set("reviewed_until", str(through - through % HOUR))  # by the hour, to spare the memory card
    return None if told_until is None else int(told_until)


def record_plan(store: Store, courses: tuple[Course, ...], resets: tuple[int, ...]) -> None:
    plan = stored_plan(store)
    if (set(courses), set(resets)) != (set(plan.courses), set(plan.resets)):
        _save(store, replace(plan, courses=courses, resets=resets))
        keep_what_was_told(store)


def keep_what_was_told(store: Store) -> None:
    """Write into the plan the declines of which the care team has been told. Call it before the past is rescored."""
    events = [event for event in store.alerts.events() if event.kind in DECLINES and not event.historic]
    endings = {event.id: event.finding for event in events if event.state == "resolved"}
    episodes = [
        Episode(event.kind, event.finding, endings.get(event.id)) for event in events if event.state == "raised"
    ]
    plan = stored_plan(store)
    earlier = {known.raised: known.since for known in plan.declines}
    declines = [
        KnownDecline(earlier.get(episode.onset.time) or _since(episode.onset, store), episode)
        for episode in sorted(episodes, key=lambda episode: episode.onset.time)
        if episode.ending is None or episode.ending.details.get("reason") != "superseded"
    ]
    _save(store, replace(plan, declines=tuple(declines)))
    # A store of format 4, or one that was salvaged, has no record of its reviews.
    scored = (point.time for point in map(store.results.latest, ("epoch", "day")) if point)
    store.meta.set("told_until", store.meta.get("reviewed_until") or str(max(scored, default=BEFORE_ALL_TIME)))


def _save(store: Store, plan: Plan) -> None:
    """Store the plan, and have results recomputed from the earliest thing in it that is new, changed or gone."""
    if (changed := plan.first_difference(stored_plan(store))) is not None:
        store.meta.set("plan", _PLAN.dump_json(plan).decode())
        store.journal.mark_stale(changed - HOUR)  # an epoch ends, and may close a day, after its own stamp


def _since(onset: Finding, store: Store) -> int:
    """When a reported decline began.

    Days in a decline are kept out of the baseline. So the answer is never before the last day of the baseline against
    which the decline was found, or the decline would remove its own baseline.
    """
    since = onset.time - _USUAL_DELAY_SECONDS
    with suppress(ValueError, TypeError):
        since = min(instant_of(datetime.fromisoformat(str(onset.details.get("since")))), onset.time)
    return max([since, *(end for end in baseline_day_ends(store) if end <= onset.time)])
