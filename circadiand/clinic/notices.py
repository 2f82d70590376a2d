"""What a push says, and Apprise, which carries it."""

import logging
from zoneinfo import ZoneInfo

import apprise
from pydantic import SecretStr

from circadiand.clinic.alerts import Push
from circadiand.errors import ConfigError
from circadiand.times import instant_of, moment_text

for _library in ("apprise", "urllib3"):  # they may quote a URL, and those hold passwords and tokens
    logging.getLogger(_library).setLevel(logging.CRITICAL + 1)

_HEADINGS = {
    "rhythm_decline": "rest-activity rhythm has weakened",
    "not_recovered": "not recovered after treatment",
    "phase_shift": "rest has moved to another time",
    "temperature_rise": "skin temperature is raised",
    "not_worn": "logger is not being worn",
    "no_data": "no data are arriving",
    "too_little_data": "too few data",
    "store_damaged": "stored data damaged",
    "battery_low": "logger battery is low",
    "baseline_incomplete": "no baseline yet",
    "gateway_silent": "home gateway is out of touch",
    "broker_unreachable": "no alerts can arrive",
}
_OPENINGS = {"raised": "", "reminder": "Reminder: ", "escalation": "Not yet answered: ", "resolved": "Resolved: "}


def title_and_body(push: Push, zone: ZoneInfo) -> tuple[str, str]:
    entry, resolution = push.alert, push.occasion == "resolved"
    alert = entry.message(resolution=resolution)
    title = f"{_OPENINGS[push.occasion]}{entry.patient}, {_HEADINGS.get(entry.kind, entry.kind.replace('_', ' '))}"
    try:
        when = moment_text(instant_of(alert.time), zone)
    except OverflowError:  # the ends of the calendar; it must still go out
        when = alert.time.isoformat()
    action = f"Alert {entry.id}" if resolution else f"To acknowledge: circadiand clinic ack {entry.id}"
    return title, f"{alert.summary}\n{when}. {action}"


class Carrier:
    """One URL. `send` blocks."""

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
