"""From what the rules now find to what the care team must still be told.

Late data can move, create or remove an episode after its alert has gone out. The rules here:

- What was sent stands. Events are only ever added.
- An alert covers the first episode of its kind that it overlaps, so a shifted onset is no second alert.
- An open alert that covers no episode any more is resolved as superseded.
- An ongoing episode always has an open alert, under a new id if the earlier one was resolved.
- An episode that is over when it is first found is history, unless it concerns the patient's health and is recent.

An alert is raised, then delivered (the clinic has stored it), then acknowledged (a person has seen it).
It may be resolved at any of these stages. Only raising and resolving are events.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from circadiand.records import AlertEvent, Episode, Finding
from circadiand.times import DAY, local, zone_named

_SUPERSEDED = "Withdrawn: data that arrived later no longer show what this alert reported."
CLINICAL = ("rhythm_decline", "not_recovered", "phase_shift", "temperature_rise")
_RECENT_SECONDS = DAY


def open_alerts(events: Sequence[AlertEvent]) -> list[AlertEvent]:
    resolved = {event.id for event in events if event.state == "resolved"}
    return [event for event in events if event.id not in resolved]


def reconcile(patient: str, episodes: Sequence[Episode], sent: Sequence[AlertEvent], now: int) -> list[AlertEvent]:
    """The events that bring `sent` into line with `episodes`. `now` is the latest event time."""
    unmatched = open_alerts(sent)
    taken = {event.id for event in sent}
    events = []
    for episode in episodes:
        alert = next((alert for alert in unmatched if covers(alert, episode)), None)
        if alert is not None:
            unmatched.remove(alert)
        elif episode.ending is not None and _was_reported(episode, sent):
            continue
        else:
            alert = AlertEvent(_new_id(patient, episode, taken), episode.kind, "raised", episode.onset)
            taken.add(alert.id)
            events.append(alert)
        if episode.ending is not None:
            events.append(replace(alert, state="resolved", finding=episode.ending))
    withdrawals = [
        replace(
            alert,
            state="resolved",
            finding=Finding(max(now, alert.finding.time), _SUPERSEDED, {"reason": "superseded"}),
        )
        for alert in unmatched
    ]
    return withdrawals + events


def with_history_marked(events: Sequence[AlertEvent], now: int) -> list[AlertEvent]:
    """`events` come from one call of `reconcile`."""
    raised = {event.id for event in events if event.state == "raised"}
    old = raised & {
        event.id
        for event in events
        if event.state == "resolved" and (event.kind not in CLINICAL or now - event.finding.time > _RECENT_SECONDS)
    }
    return [
        replace(event, finding=replace(event.finding, details=event.finding.details | {"historic": True}))
        if event.id in old
        else event
        for event in events
    ]


def covers(alert: AlertEvent, episode: Episode, resolved_at: int | None = None) -> bool:
    return (
        episode.kind == alert.kind
        and episode.onset.details.get("device") == alert.finding.details.get("device")
        and (episode.ending is None or episode.ending.time >= alert.finding.time)
        and (resolved_at is None or episode.onset.time <= resolved_at)
    )


def _was_reported(episode: Episode, sent: Sequence[AlertEvent]) -> bool:
    raised = {event.id: event for event in sent if event.state == "raised"}
    return any(covers(raised[event.id], episode, event.finding.time) for event in sent if event.state == "resolved")


def id_stem(patient: str, kind: str, time: int) -> str:
    return f"{patient}-{kind}-{local(time, zone_named('UTC')):%Y%m%dT%H%MZ}"


def _new_id(patient: str, episode: Episode, taken: set[str]) -> str:
    stem = id_stem(patient, episode.kind, episode.onset.time)
    candidates = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(candidate for candidate in candidates if candidate not in taken)
