"""Words the title and body of a push about one alert."""

from zoneinfo import ZoneInfo

from circadiand.clinic.alerts import Entry
from circadiand.clinic.pushes.queue import Push
from circadiand.times import MINUTE, instant_of, moment_text

_HEADINGS = {
    "rhythm_decline": "rest-activity rhythm has weakened",
    "activity_decline": "much less active than usual",
    "not_getting_up": "hardly moving when usually up",
    "worsened": "has become markedly worse",
    "not_recovered": "not recovered after treatment",
    "phase_shift": "rest has moved to another time",
    "temperature_rise": "skin temperature is raised",
    "not_worn": "logger is not being worn",
    "no_data": "no data are arriving",
    "no_temperature": "no skin temperature is arriving",
    "too_little_data": "too few data",
    "store_damaged": "stored data damaged",
    "battery_low": "logger battery is low",
    "baseline_incomplete": "no baseline yet",
    "baseline_odd": "baseline may not be their usual",
    "gateway_silent": "home gateway is out of touch",
    "test": "test message; the path from this home works",
    "test_missing": "daily test has not arrived",
    "broker_unreachable": "no alerts can arrive",
}
_OPENINGS = {
    "reminder": "Reminder: ",
    "escalation": "Not yet answered: ",
    "forgotten": "No longer followed: ",
    "acknowledged": "Acknowledged: ",
    "snooze_over": "Snooze over: ",
}
_ENDINGS: dict[str | None, str] = {"recovered": "Resolved: ", "superseded": "Withdrawn: "}
_FORGOTTEN = (
    "The home gateway no longer lists this alert, so it will not say when it ends. That is not a recovery, and the "
    "alert stays open. Please check how the patient is. The alert was: "
)


def title_and_body(push: Push, zone: ZoneInfo, desk_url: str | None = None) -> tuple[str, str]:
    entry = push.alert
    alert = entry.message(resolution=push.occasion == "resolved")
    try:
        when = moment_text(instant_of(alert.time), zone)
    except OverflowError:  # the ends of the calendar; it must still go out
        when = alert.time.isoformat()
    title = f"{opening(push)}{entry.patient}, {heading(entry)}"
    return title, f"{_preamble(push, zone)}{alert.summary}\n{when}. {_next_step(push, desk_url)}"


def opening(push: Push) -> str:
    """The first words of a title, which say what sort of news it is."""
    entry = push.alert
    if push.occasion == "resolved":
        return _ENDINGS.get(entry.message(resolution=True).reason, "Closed: ")
    if entry.quiet == "past":
        return "Past, now over: "
    urgent = entry.severity == "urgent" and push.occasion != "acknowledged"
    return "URGENT: " * urgent + _OPENINGS.get(push.occasion, "")


def heading(entry: Entry) -> str:
    return _HEADINGS.get(entry.kind, entry.kind.replace("_", " "))


def alert_path(entry: Entry) -> str:
    """Where the alert's page lies under the desk's address. Neither id can hold a character that needs escaping."""
    return f"/patients/{entry.patient}/alerts/{entry.id}"


def waited(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / MINUTE), 60)
    if hours >= 48:
        return f"{hours // 24} days"
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min" if minutes else "under a minute"


def _preamble(push: Push, zone: ZoneInfo) -> str:
    entry = push.alert
    if push.occasion == "escalation":
        wait = waited((entry.escalated_at or 0) - (entry.received_at or 0))
        why = "nobody has acknowledged it" if entry.delivered_at else "the first contact cannot be reached"
        return f"This is an escalation: the alert has waited {wait}, and {why}.\n"
    if push.occasion == "acknowledged":
        note = f" Their note: {push.note}" if push.note else ""
        when = moment_text(int(entry.acknowledged_at or 0), zone)
        return f"{entry.acknowledged_by} took this on at {when}.{note}\nThe alert was: "
    return _FORGOTTEN * (push.occasion == "forgotten")


def _next_step(push: Push, desk_url: str | None) -> str:
    entry = push.alert
    unanswered = not (push.occasion == "resolved" or entry.quiet or entry.acknowledged_at)
    if desk_url:
        return f"{'To see and acknowledge it' if unanswered else 'To see it'}: {desk_url}{alert_path(entry)}"
    return f"To acknowledge: circadiand clinic ack {entry.id}" if unanswered else f"Alert {entry.id}"


def is_good_news(push: Push) -> bool:
    """Only a recovery is shown as a success."""
    return push.occasion == "resolved" and push.alert.message(resolution=True).reason == "recovered"
