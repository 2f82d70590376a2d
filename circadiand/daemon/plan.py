"""Stores the engine's `Plan`: the courses, the pauses, the baseline resets and the declines already reported.

A course that is recorded late, or a new version, makes the engine score the past again. It may then find no decline
where it found one before, because the baseline can have moved onto the very days on which the patient was ill. So
before the past is scored again, the declines that the care team has heard of are written into the plan, and the engine
takes them as facts. Only an exclusion casts doubt on such a fact, and only on the part that rested on its readings.

Call these functions inside a transaction.
"""

import json
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from pydantic import TypeAdapter

from circadiand.alerts.kinds import DECLINES
from circadiand.alerts.policy import Course, Doubt, KnownDecline, Pause, Plan
from circadiand.daemon.retention import baseline_day_ends
from circadiand.engine.days import WINDOW_HOURS
from circadiand.records import BASELINE_DAYS, Episode, Finding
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
    store.meta.set("excluded", None)
    store.meta.set("reviewed_until", str(through - through % HOUR))  # by the hour, to spare the memory card
    return None if told_until is None else int(told_until)


def newly_excluded(store: Store) -> list[range]:
    """The times at which the rules had used readings that have been set aside since the last review."""
    return [range(*bounds) for bounds in json.loads(store.meta.get("excluded") or "[]")]


def record_plan(store: Store, courses: tuple[Course, ...], resets: tuple[int, ...], pauses: tuple[Pause, ...]) -> None:
    plan = stored_plan(store)
    if (set(courses), set(resets), set(pauses)) != (set(plan.courses), set(plan.resets), set(plan.pauses)):
        _save(store, replace(plan, courses=courses, resets=resets, pauses=pauses))
        keep_what_was_told(store)


def doubt_what_rested_on(store: Store, exclusion: str, first: int, last: int) -> None:
    """The readings from `first` to `last` have been set aside. Call it before the past is rescored."""
    keep_what_was_told(store)
    plan, day_ends, window = stored_plan(store), list(baseline_day_ends(store)), WINDOW_HOURS * HOUR

    def touched(start: int, end: int) -> bool:
        return first < end and start <= last

    def doubted(known: KnownDecline) -> KnownDecline:
        doubts, ending = list(known.doubts), known.episode.ending
        if touched(min(known.since, known.raised - DAY), known.raised):
            doubts.append(Doubt(exclusion, "onset"))
        if any(touched(end - DAY, end) for end in [end for end in day_ends if end <= known.raised][-BASELINE_DAYS:]):
            doubts.append(Doubt(exclusion, "baseline"))
        if ending and ending.details.get("reason") == "recovered" and touched(ending.time - window, ending.time):
            doubts.append(Doubt(exclusion, "recovery"))
        return replace(known, doubts=tuple(doubts))

    _save(store, replace(plan, declines=tuple(map(doubted, plan.declines))))
    spans = [*newly_excluded(store), range(first, last + window)]
    store.meta.set("excluded", json.dumps([(span.start, span.stop) for span in spans]))


def lift_doubts(store: Store, exclusion: str) -> None:
    """The exclusion has been undone, so what the care team was told before it is a fact again."""
    plan = stored_plan(store)
    declines = (
        replace(known, doubts=tuple(doubt for doubt in known.doubts if doubt.exclusion != exclusion))
        for known in plan.declines
    )
    _save(store, replace(plan, declines=tuple(declines)))


def keep_what_was_told(store: Store) -> None:
    """Write into the plan the declines of which the care team has been told. Call it before the past is rescored."""
    events = [event for event in store.alerts.events() if event.kind in DECLINES and not event.historic]
    endings = {event.id: event.finding for event in events if event.state == "resolved"}
    # Of two alerts with one onset, the later was raised because the first had been closed in error.
    told = {
        (event.finding.time, event.kind): Episode(event.kind, event.finding, endings.get(event.id))
        for event in events
        if event.state == "raised"
    }
    plan = stored_plan(store)
    earlier = {(known.raised, known.episode.kind): known for known in plan.declines}
    declines = [_as_known(told[key], earlier.get(key), store) for key in sorted(told, key=lambda key: key[0])]
    _save(store, replace(plan, declines=tuple(filter(None, declines))))
    # A store of format 4, or one that was salvaged, has no record of its reviews.
    scored = (point.time for point in map(store.results.latest, ("epoch", "day")) if point)
    store.meta.set("told_until", store.meta.get("reviewed_until") or str(max(scored, default=BEFORE_ALL_TIME)))


def _as_known(told: Episode, earlier: KnownDecline | None, store: Store) -> KnownDecline | None:
    """The plan's entry for that alert. A withdrawn one has none, unless undoing an exclusion could bring it back."""
    if told.ending and told.ending.details.get("reason") == "superseded":
        return earlier if earlier and earlier.doubts else None
    if earlier is None:
        return KnownDecline(_since(told.onset, store), told)
    # An alert that was open at any time after the exclusion had been reviewed stands without those readings.
    stood = not newly_excluded(store) and (told.ending is None or told != earlier.episode)
    return KnownDecline(earlier.since, told, () if stood else earlier.doubts)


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
