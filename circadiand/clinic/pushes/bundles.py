"""Words a whole message: that for one alert, a bundle of them, or a bare link in place of either."""

from collections import defaultdict
from zoneinfo import ZoneInfo

from circadiand.alerts.kinds import TEST
from circadiand.clinic.alerts import SEVERITIES, Entry
from circadiand.clinic.notices import alert_path, heading, is_good_news, opening, title_and_body
from circadiand.clinic.pushes.queue import Push
from circadiand.report.words import counted

_MOST_NAMED = 30  # patients in one line about equipment; the desk lists them all


def message_of(push: Push, zone: ZoneInfo, desk_url: str | None, *, link_only: bool = False) -> tuple[str, str, bool]:
    """The title, the body, and whether it is good news."""
    latest = list({part.alert.number: part for part in push.parts}.values())  # an alert is listed once, as it is now
    if link_only:
        return _urgency(latest), f"{desk_url}/" if push.bundle else f"{desk_url}/alerts/{push.alert.number}", False
    if not push.bundle or (push.bundle == "storm" and not push.others):
        return *title_and_body(push, zone, desk_url), is_good_news(push)
    latest = [part._replace(occasion="resolved") if part.alert.resolved else part for part in latest]
    latest.sort(key=lambda part: (not _needs_answer(part.alert), SEVERITIES.index(part.alert.severity)))
    ending = f"To see them: {desk_url}/" if desk_url else "To see them: circadiand clinic alerts"
    good_news = push.bundle == "storm" and all(map(is_good_news, latest))
    return _title(push, latest), "\n".join([*_lines(latest, desk_url), ending]), good_news


def _title(push: Push, parts: list[Push]) -> str:
    alerts, waiting = counted(len(parts), "alert"), sum(_needs_answer(part.alert) for part in parts)
    if push.bundle == "digest":
        return f"Digest: {alerts} from the quiet hours, {waiting or 'none'} to answer"
    openings, headings = {opening(part) for part in parts}, {heading(part.alert) for part in parts}
    what = headings.pop() if len(headings) == 1 else "about equipment"
    return f"{openings.pop() if len(openings) == 1 else ''}{alerts} at once, {what}"


def _lines(parts: list[Push], desk_url: str | None) -> list[str]:
    """Every alert about a patient's health has a line of its own, and these come first."""
    lines, alike = [], defaultdict(list)
    for part in parts:
        entry = part.alert
        if entry.severity == "technical":
            alike[f"{opening(part)}{heading(entry)}"].append(entry.patient)
        else:
            where = f"{desk_url}{alert_path(entry)}" if desk_url else f"Alert {entry.id}"
            lines.append(f"{opening(part)}{entry.patient}, {heading(entry)}. {where}")
    for words, patients in alike.items():
        more = f" and {len(patients) - _MOST_NAMED} more" if len(patients) > _MOST_NAMED else ""
        lines.append(f"{words[0].upper()}{words[1:]}: {', '.join(patients[:_MOST_NAMED])}{more}")
    return lines


def _urgency(parts: list[Push]) -> str:
    if parts[0].alert.kind == TEST:
        return "Test message"
    waiting = {part.alert.weight for part in parts if _needs_answer(part.alert) or part.occasion == "snooze_over"}
    if "urgent" in waiting:
        return "URGENT: please open the desk now"
    if "soon" in waiting or any(part.occasion == "forgotten" for part in parts):
        return "Please open the desk soon"
    return "Please open the desk when you can" if waiting else "For information; no answer is needed"


def _needs_answer(entry: Entry) -> bool:
    return not (entry.resolved or entry.quiet or entry.acknowledged_at)
