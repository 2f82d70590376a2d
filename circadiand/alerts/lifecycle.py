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

from circadiand.alerts.kinds import DECLINES, FOLLOW_UPS, WORSENED, is_of_health, severity_of
from circadiand.alerts.rule import REPLACED
from circadiand.records import AlertEvent, Episode, Finding, Scalar
from circadiand.times import BEFORE_ALL_TIME, DAY, local, moment_text, zone_named

_SUPERSEDED = "Withdrawn: data that arrived later no longer show what this alert reported."
_EXCLUDED = (
    "Withdrawn: this alert rested on readings that have now been excluded. That is no recovery, and says nothing about "
    "how the patient is."
)
_RESCORED = (
    "Closed without recovery being seen. The gateway has had to judge its data anew, and cannot follow this alert. "
    "Please check how the patient is."
)
_WORTH_TELLING_SECONDS = 14 * DAY  # after its end; a weekly file that comes a week late is still in time
_FOLLOW_UP_DRIFT_SECONDS = 3 * DAY  # how far late data may move a follow-up before it counts as another


def open_alerts(events: Sequence[AlertEvent]) -> list[AlertEvent]:
    resolved = {event.id for event in events if event.state == "resolved"}
    return [event for event in events if event.id not in resolved]


def reconcile(
    patient: str, episodes: Sequence[Episode], sent: Sequence[AlertEvent], now: int, excluded: Sequence[range] = ()
) -> list[AlertEvent]:
    """The events that bring `sent` into line with `episodes`. `now` is the latest event time.

    `excluded` are the times at which the rules had used readings that have been set aside since the last call.
    """
    still_open, closed, taken = open_alerts(sent), _closed(sent), {event.id for event in sent}
    owners = [(alert, _episode_of(alert, episodes)) for alert in still_open]
    events = [
        _resolved(alert, ending)
        for alert, episode in owners
        if episode is None and (ending := _ending_without_episode(alert, episodes, now, excluded))
    ]
    for episode in episodes:
        alerts = [alert for alert, owner in owners if owner is episode]
        if not alerts and not (episode.ending and any(covers(alert, episode, end) for alert, end in closed)):
            alerts = [AlertEvent(_new_id(patient, episode, taken), episode.kind, "raised", episode.onset)]
            taken.add(alerts[0].id)
            events += alerts
        if episode.ending:
            events += [_resolved(alert, episode.ending) for alert in alerts]
    return _with_parts_marked(events, sent)


def as_news(
    events: Sequence[AlertEvent], sent: Sequence[AlertEvent], now: int, zone: ZoneInfo, told_until: int | None = None
) -> list[AlertEvent]:
    """Marks, among the events of one call of `reconcile`, those that should not page as if they had just happened.

    `told_until` is given when a new version, setting or course has changed the results. The time up to it had been
    judged before, so nothing in it is news.
    """
    raised = {event.id: event for event in events if event.state == "raised"}
    endings = {event.id: event.finding for event in events if event.state == "resolved" and event.id in raised}
    stale_until = BEFORE_ALL_TIME if told_until is None else told_until
    marked = []
    for event in events:
        if ending := endings.get(event.id):
            is_news = ending.time > max(stale_until, now - _WORTH_TELLING_SECONDS)
            if is_news and is_of_health(event.kind) and event.kind not in FOLLOW_UPS:
                event = _as_past(event, ending, zone)
            else:
                event = _with_detail(event, "historic", True)
        elif event.kind in FOLLOW_UPS and event.state == "raised" and (page := _first_page(event.id, [*sent, *events])):
            more_severe = (severity_of(event.kind), severity_of(page.kind)) == ("urgent", "soon")
            if event.finding.time <= stale_until or (page.id in raised and not more_severe):
                event = _with_detail(event, "part_of", page.id)
        elif told_until is not None and is_of_health(event.kind) and event.finding.summary == _SUPERSEDED:
            event = replace(event, finding=Finding(event.finding.time, _RESCORED, {"reason": "rescored"}))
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
    return episode.ending is None or max(episode.onset.time, episode.ending.time) >= time


def _episode_of(alert: AlertEvent, episodes: Sequence[Episode]) -> Episode | None:
    """Its own onset decides first, because one episode may end in the very second in which the next begins."""
    covered = [episode for episode in episodes if covers(alert, episode)]
    own = [episode for episode in covered if episode.onset.time == alert.finding.time]
    return own[-1] if own else next(iter(covered), None)


def _resolved(alert: AlertEvent, ending: Finding) -> AlertEvent:
    return replace(alert, state="resolved", finding=replace(ending, time=max(ending.time, alert.finding.time)))


def _ending_without_episode(
    alert: AlertEvent, episodes: Sequence[Episode], now: int, excluded: Sequence[range]
) -> Finding | None:
    never_worsened = alert.kind == WORSENED and any(alert.finding.time in times for times in excluded)
    if alert.kind in DECLINES + FOLLOW_UPS and not never_worsened:
        for episode in episodes:
            if episode.kind in DECLINES and _lasts_until(episode, alert.finding.time):
                return episode.ending
    return Finding(now, _EXCLUDED if excluded else _SUPERSEDED, {"reason": "superseded"})


def _with_parts_marked(events: Sequence[AlertEvent], sent: Sequence[AlertEvent]) -> list[AlertEvent]:
    marked = list(events)
    for at, event in enumerate(marked):
        may_be_part = event.kind in DECLINES or (event.kind in FOLLOW_UPS and event.state == "resolved")
        if may_be_part and event.finding.details.get("reason") != REPLACED:
            page = _first_page(event.id, [*sent, *marked])
            if page and page.id != event.id:
                marked[at] = _with_detail(event, "part_of", page.id)
    return marked


def _first_page(alert_id: str, events: Sequence[AlertEvent]) -> AlertEvent | None:
    """The alert that first told of the decline to which that alert belongs, which may be that one itself.

    It must be open when that alert ends, or the care team would take its end for the end of both.
    """
    ends = {event.id: event.finding.time for event in events if event.state == "resolved"}
    end = ends.get(alert_id, math.inf)
    for page in events:
        paged = page.state == "raised" and not page.historic and "part_of" not in page.finding.details
        if paged and page.kind in DECLINES and page.finding.time <= end <= ends.get(page.id, math.inf):
            return page
    return None


def _as_past(event: AlertEvent, ending: Finding, zone: ZoneInfo) -> AlertEvent:
    if event.state == "raised":
        seen = event.finding.summary.partition(" Please ")[0]  # what it asked for is no longer needed
        summary = f"This was over by {moment_text(ending.time, zone)}, before its data arrived. At the time: {seen}"
        event = replace(event, finding=replace(event.finding, summary=summary))
    return _with_detail(event, "past", True)


def _with_detail(event: AlertEvent, key: str, value: Scalar | None) -> AlertEvent:
    return replace(event, finding=replace(event.finding, details=event.finding.details | {key: value}))
