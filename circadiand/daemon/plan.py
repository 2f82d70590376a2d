"""The plan that the engine works to, as the store keeps it. Call inside a transaction.

A late course or a new version makes the engine score the past again, and it may then find no decline where it
found one before: the baseline can have moved onto the very days on which the patient was ill. So before any such
change, the declines that the care team has heard of are written into the plan, and the engine takes them as facts.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from pydantic import TypeAdapter

from circadiand.alerts.kinds import DECLINES
from circadiand.alerts.policy import Course, KnownDecline, Plan
from circadiand.records import Episode, Finding
from circadiand.store.store import Store
from circadiand.times import BEFORE_ALL_TIME, DAY, HOUR, instant_of

_PLAN = TypeAdapter(Plan)
_USUAL_DELAY_SECONDS = 3 * DAY  # from the start of a decline to its alert, for one that does not say


def stored_plan(store: Store) -> Plan:
    return _PLAN.validate_json(store.meta.get("plan") or "{}")


def told_until(store: Store) -> int:
    """How far the journal had been judged when its results last changed for any reason but new data."""
    return int(store.meta.get("told_until") or BEFORE_ALL_TIME)


def record_plan(store: Store, courses: tuple[Course, ...], resets: tuple[int, ...]) -> None:
    plan = stored_plan(store)
    if (set(courses), set(resets)) != (set(plan.courses), set(plan.resets)):
        _save(store, replace(plan, courses=courses, resets=resets))
        keep_what_was_told(store)


def keep_what_was_told(store: Store) -> None:
    events = [event for event in store.alerts.events() if event.kind in DECLINES and not event.historic]
    endings = {event.id: event.finding for event in events if event.state == "resolved"}
    episodes = [
        Episode(event.kind, event.finding, endings.get(event.id)) for event in events if event.state == "raised"
    ]
    declines = [
        KnownDecline(_since(episode.onset), episode)
        for episode in sorted(episodes, key=lambda episode: episode.onset.time)
        if episode.ending is None or episode.ending.details.get("reason") != "superseded"
    ]
    _save(store, replace(stored_plan(store), declines=tuple(declines)))
    if times := [point.time for point in map(store.results.latest, ("epoch", "day")) if point]:
        store.meta.set("told_until", str(max(times)))


def _save(store: Store, plan: Plan) -> None:
    """Results are recomputed from the first thing in the plan that is new, changed or gone."""
    if (changed := plan.first_difference(stored_plan(store))) is not None:
        store.meta.set("plan", _PLAN.dump_json(plan).decode())
        store.journal.mark_stale(changed - HOUR)  # an epoch ends, and may close a day, after its own stamp


def _since(onset: Finding) -> int:
    with suppress(ValueError, TypeError):
        return min(instant_of(datetime.fromisoformat(str(onset.details.get("since")))), onset.time)
    return onset.time - _USUAL_DELAY_SECONDS
