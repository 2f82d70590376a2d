"""Words the title and body of a push, and sends it with Apprise, a library for many notification services."""

import logging
from typing import get_args
from zoneinfo import ZoneInfo

import apprise
from pydantic import SecretStr

from circadiand.alerts.kinds import Severity, severity_of
from circadiand.clinic.alerts import Push
from circadiand.errors import ConfigError
from circadiand.messages import Alert
from circadiand.times import instant_of, moment_text

for _library in ("apprise", "urllib3"):  # they may quote a URL, and those hold passwords and tokens
    logging.getLogger(_library).setLevel(logging.CRITICAL + 1)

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
    "broker_unreachable": "no alerts can arrive",
}
_OPENINGS = {"reminder": "Reminder: ", "escalation": "Not yet answered: ", "forgotten": "No longer followed: "}
_ENDINGS: dict[str | None, str] = {"recovered": "Resolved: ", "superseded": "Withdrawn: "}
_FORGOTTEN = (
    "The home gateway no longer lists this alert, so it will not say when it ends. That is not a recovery, and the "
    "alert stays open. Please check how the patient is. The alert was: "
)


def title_and_body(push: Push, zone: ZoneInfo) -> tuple[str, str]:
    entry, resolution = push.alert, push.occasion == "resolved"
    alert = entry.message(resolution=resolution)
    action = f"Alert {entry.id}"
    if resolution:
        opening = _ENDINGS.get(alert.reason, "Closed: ")
    elif entry.quiet == "past":
        opening = "Past, now over: "
    else:
        opening = "URGENT: " * _is_urgent(alert) + _OPENINGS.get(push.occasion, "")
        if not entry.acknowledged_at:
            action = f"To acknowledge: circadiand clinic ack {entry.id}"
    try:
        when = moment_text(instant_of(alert.time), zone)
    except OverflowError:  # the ends of the calendar; it must still go out
        when = alert.time.isoformat()
    title = f"{opening}{entry.patient}, {_HEADINGS.get(entry.kind, entry.kind.replace('_', ' '))}"
    return title, f"{_FORGOTTEN * (push.occasion == 'forgotten')}{alert.summary}\n{when}. {action}"


def is_good_news(push: Push) -> bool:
    """Only a recovery is shown as a success."""
    return push.occasion == "resolved" and push.alert.message(resolution=True).reason == "recovered"


def _is_urgent(alert: Alert) -> bool:
    """If the alert has a severity that this clinic does not know, its kind decides."""
    return (alert.grade if alert.grade in get_args(Severity) else severity_of(alert.kind)) == "urgent"


class Carrier:
    """Sends to one Apprise URL. `send` blocks, so `pusher` calls it in a thread."""

    def __init__(self, url: SecretStr, key: str) -> None:
        self._apprise = apprise.Apprise()
        if not self._apprise.add(url.get_secret_value()):
            raise ConfigError(f"{key} is not a URL that Apprise can use; `apprise --details` lists their forms")

    @property
    def is_throttled(self) -> bool:
        """Apprise spaces out its requests to services that limit their rate."""
        return any(service.request_rate_per_sec > 0 for service in self._apprise)

    def send(self, title: str, body: str, *, good_news: bool) -> bool:
        kind = apprise.NotifyType.SUCCESS if good_news else apprise.NotifyType.WARNING
        return bool(self._apprise.notify(body, title, kind, body_format=apprise.NotifyFormat.TEXT))
