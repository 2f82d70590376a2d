"""From what the rules now find to what the care team must still be told.

The rules find episodes, and late data can move, create or remove an episode after its alert has gone out. So:

- What was sent stands. Events are only ever added.
- An alert covers the first episode of its kind that it overlaps, so a shifted onset is no second alert.
- An open alert that covers no episode any more is resolved as superseded. One that belongs to a decline stays
  for as long as any rule sees that decline.
- An ongoing episode always has an open alert, under a new id if the earlier one was resolved.
- A decline's first alert pages. Those of other rules that see it are `part_of` that one, and so are their endings.
- An episode that is over when it is first found is told once as `past` if it concerns the patient's health. Any
  other is `historic`: it is recorded and not sent.

An alert is raised, then delivered (the clinic has stored it), then acknowledged (a person has seen it).
It may be resolved at any of these stages. Only raising and resolving are events.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from zoneinfo import ZoneInfo

from circadiand.alerts.kinds import DECLINES, FOLLOW_UPS, is_of_health
from circadiand.alerts.rule import REPLACED
from circadiand.records import AlertEvent, Episode, Finding, Scalar
from circadiand.times import BEFORE_ALL_TIME, DAY, local, moment_text, zone_named

_SUPERSEDED = "Withdrawn: data that arrived later no longer show what this alert reported."
_WORTH_TELLING_SECONDS = 14 * DAY  # after its end; a weekly file that comes a week late is still in time
_FOLLOW_UP_DRIFT_SECONDS = 3 * DAY  # how far late data may move a follow-up before it counts as another


def open_alerts(events: Sequence[AlertEvent]) -> list[AlertEvent]:
    resolved = {event.id for event in events if event.state == "resolved"}
    return [event for event in events if event.id not in resolved]


def reconcile(patient: str, episodes: Sequence[Episode], sent: Sequence[AlertEvent], now: int) -> list[AlertEvent]:
    """The events that bring `sent` into line with `episodes`. `now` is the latest event time."""
    unmatched = open_alerts(sent)
    taken = {event.id for event in sent}
    closed = _closed(sent)
    events = []
    for episode in episodes:
        alerts = [alert for alert in unmatched if covers(alert, episode)]
        unmatched = [alert for alert in unmatched if alert not in alerts]
        if not alerts and not (episode.ending and any(covers(alert, episode, end) for alert, end in closed)):
            alerts = [AlertEvent(_new_id(patient, episode, taken), episode.kind, "raised", episode.onset)]
            taken.add(alerts[0].id)
            events += alerts
        if episode.ending:
            events += [replace(alert, state="resolved", finding=episode.ending) for alert in alerts]
    endings = [(alert, _ending_without_episode(alert, episodes, now)) for alert in unmatched]
    events = [replace(alert, state="resolved", finding=ending) for alert, ending in endings if ending] + events
    return _with_parts_marked(events, sent)


def with_history_marked(
    events: Sequence[AlertEvent], now: int, zone: ZoneInfo, told_until: int = BEFORE_ALL_TIME
) -> list[AlertEvent]:
    """`events` come from one call of `reconcile`.

    The time up to `told_until` had been judged before a new version, setting or course changed the results, so
    what ended in it is no news.
    """
    raised = {event.id for event in events if event.state == "raised"}
    endings = {event.id: event.finding for event in events if event.state == "resolved" and event.id in raised}
    marked = []
    for event in events:
        if ending := endings.get(event.id):
            is_news = ending.time > max(told_until, now - _WORTH_TELLING_SECONDS)
            if is_news and is_of_health(event.kind) and event.kind not in FOLLOW_UPS:
                event = _as_past(event, ending, zone)
            else:
                event = _with_detail(event, "historic", True)
        marked.append(event)
    return marked


def covers(alert: AlertEvent, episode: Episode, resolved_at: int | None = None) -> bool:
    told, found = alert.finding.details, episode.onset.details
    if episode.kind != alert.kind or any(told.get(key) != found.get(key) for key in ("device", "routine")):
        return False
    if alert.kind in FOLLOW_UPS:  # each begins as the one before it ends, so overlap cannot tell them apart
        same_occasion = all(told[key] == found.get(key) for key in ("step", "course_end") if key in told)
        return same_occasion and abs(alert.finding.time - episode.onset.time) <= _FOLLOW_UP_DRIFT_SECONDS
    return _lasts_until(episode, alert.finding.time) and (resolved_at is None or episode.onset.time <= resolved_at)


def id_stem(patient: str, kind: str, time: int) -> str:
    return f"{patient}-{kind}-{local(time, zone_named('UTC')):%Y%m%dT%H%MZ}"


def _new_id(patient: str, episode: Episode, taken: set[str]) -> str:
    stem = id_stem(patient, episode.kind, episode.onset.time)
    candidates = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(candidate for candidate in candidates if candidate not in taken)


def _closed(events: Sequence[AlertEvent]) -> list[tuple[AlertEvent, int]]:
    """Each alert that has been resolved, and when."""
    raised = {event.id: event for event in events if event.state == "raised"}
    return [(raised[event.id], event.finding.time) for event in events if event.state == "resolved"]


def _lasts_until(episode: Episode, time: int) -> bool:
    return episode.ending is None or episode.ending.time >= time


def _ending_without_episode(alert: AlertEvent, episodes: Sequence[Episode], now: int) -> Finding | None:
    if alert.kind in DECLINES + FOLLOW_UPS:
        for episode in episodes:
            if episode.kind in DECLINES and _lasts_until(episode, alert.finding.time):
                return episode.ending
    return Finding(max(now, alert.finding.time), _SUPERSEDED, {"reason": "superseded"})


def _with_parts_marked(events: Sequence[AlertEvent], sent: Sequence[AlertEvent]) -> list[AlertEvent]:
    everything = [*sent, *events]
    starts = {event.id: event.finding.time for event in everything if event.state == "raised"}
    ends = {event.id: event.finding.time for event in everything if event.state == "resolved"}
    first_pages = [
        event.id
        for event in sent
        if event.state == "raised" and event.kind in DECLINES and not event.historic
        if "part_of" not in event.finding.details
    ]
    marked = []
    for event in events:
        # The first page must last as long as this alert, or the care team would take its end for the end of both.
        start, end = starts[event.id], ends.get(event.id, math.inf)
        pages = (page for page in first_pages if starts[page] <= end <= ends.get(page, math.inf) >= start)
        page = next(pages, None)
        quiet = event.kind in DECLINES or (event.kind in FOLLOW_UPS and event.state == "resolved")
        if quiet and page not in (None, event.id) and event.finding.details.get("reason") != REPLACED:
            event = _with_detail(event, "part_of", page)
        elif event.kind in DECLINES and event.state == "raised":
            first_pages.append(event.id)
        marked.append(event)
    return marked


def _as_past(event: AlertEvent, ending: Finding, zone: ZoneInfo) -> AlertEvent:
    if event.state == "raised":
        seen = event.finding.summary.partition(" Please ")[0]  # what it asked for is no longer needed
        summary = f"This was over by {moment_text(ending.time, zone)}, before its data arrived. At the time: {seen}"
        event = replace(event, finding=replace(event.finding, summary=summary))
    return _with_detail(event, "past", True)


def _with_detail(event: AlertEvent, key: str, value: Scalar | None) -> AlertEvent:
    return replace(event, finding=replace(event.finding, details=event.finding.details | {key: value}))
