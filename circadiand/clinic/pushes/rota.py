"""Says who is on duty for an alert at a given moment, and whether quiet hours hold it. It reads only the settings.

The configuration has lists of URLs, which are known here by their keys: `notify`, `escalate_to`, and for a route named
north, `north.notify` and `north.escalate_to`. A place in a list, such as `north.notify[0]`, is a "contact". A URL that
several routes share is one `Target`, so that it gets each message once.
"""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple, get_args
from zoneinfo import ZoneInfo

from pydantic import SecretStr

from circadiand.alerts.kinds import Severity
from circadiand.clinic.pushes.queue import Target
from circadiand.config.clinic import ClinicSettings
from circadiand.config.routing import MINUTES_A_DAY, Route, Stretch, Weekday
from circadiand.times import MINUTE, local, zone_named

NOTIFY, ESCALATE_TO = "notify", "escalate_to"
_WEEKDAYS = get_args(Weekday)
_ALL_DAY = Stretch(0, MINUTES_A_DAY)


class Duty(NamedTuple):
    """The keys of the lists that are the first and the second contact."""

    first: str
    second: str | None


class Address(NamedTuple):
    contact: str  # the first place in the configuration that holds this URL
    url: SecretStr
    link_only: bool


class Rota:
    def __init__(self, settings: ClinicSettings) -> None:
        self._settings = settings
        self._zone = zone_named(settings.timezone)
        self.addresses: dict[Target, Address] = {}
        self._lists: dict[str, dict[Target, str]] = {}
        self.contacts: dict[str, Target] = {}
        for key, urls in ((NOTIFY, settings.notify), (ESCALATE_TO, settings.escalate_to)):
            for place, url in enumerate(urls):
                self._enter(key, place, Target(key == ESCALATE_TO, place), url, link_only=False)
        for route in settings.routes:
            for key, own in ((NOTIFY, route.notify), (ESCALATE_TO, route.escalate_to)):
                for place, url in enumerate(own or ()):
                    self._enter(f"{route.name}.{key}", place, self._target_for(url), url, link_only=route.link_only)

    def on_duty(self, severity: Severity, ward: str | None, now: float) -> Duty:
        """By the first route that fits. If none does, the clinic's own lists are on duty."""
        first, second = NOTIFY, ESCALATE_TO
        if route := next((route for route in self._settings.routes if self._fits(route, severity, ward, now)), None):
            first = first if route.notify is None else f"{route.name}.{NOTIFY}"
            second = second if route.escalate_to is None else f"{route.name}.{ESCALATE_TO}"
        return Duty(first, second if second in self._lists else None)

    def members(self, lists: Iterable[str]) -> dict[Target, str]:
        """Everyone on those lists, each with their contact. A list that is no longer configured is empty."""
        return {target: contact for key in lists for target, contact in self._lists.get(key, {}).items()}

    def is_quiet(self, severity: Severity, now: float) -> bool:
        hours = self._settings.quiet_hours
        return bool(hours and severity in self._settings.quiet_for and self._day_begun(hours, now))

    def tells_apart(self, one: Severity, other: Severity) -> bool:
        """Whether alerts of these severities may reach different people, or reach them at different times."""
        settings = self._settings
        groups: list[Iterable[str]] = [route.severity or () for route in settings.routes]
        groups += [settings.quiet_for if settings.quiet_hours else (), ["technical"] if settings.storm_size else ()]
        return any((one in group) != (other in group) for group in groups)

    def _fits(self, route: Route, severity: Severity, ward: str | None, now: float) -> bool:
        if route.severity and severity not in route.severity:
            return False
        if route.wards and not (ward and _plain(ward) in map(_plain, route.wards)):
            return False
        return self._day_begun(route.hours or _ALL_DAY, now) in (route.days or _WEEKDAYS)

    def _day_begun(self, hours: Stretch, now: float) -> str | None:
        """The weekday on which these hours began, or None if they are not running."""
        clock = _wall_clock(now, self._zone)
        days, minutes = divmod(60 * clock.hour + clock.minute - hours.start, MINUTES_A_DAY)
        return _WEEKDAYS[clock.weekday() + days] if minutes < hours.minutes else None

    def _target_for(self, url: SecretStr) -> Target:
        known = (target for target, address in self.addresses.items() if address.url == url)
        return next(known, Target(False, len(self.addresses)))

    def _enter(self, key: str, place: int, target: Target, url: SecretStr, *, link_only: bool) -> None:
        contact = f"{key}[{place}]"
        self.contacts[contact] = target
        self._lists.setdefault(key, {}).setdefault(target, contact)
        address = self.addresses.setdefault(target, Address(contact, url, self._settings.link_only))
        self.addresses[target] = address._replace(link_only=address.link_only or link_only)


def _plain(ward: str) -> str:
    return ward.strip().casefold()


def _wall_clock(now: float, zone: ZoneInfo) -> datetime:
    """The local time, except that it stands still during the hour that is repeated when the clocks go back.

    Otherwise a shift or a night that ends in that hour would end twice.
    """
    instant = int(now)
    while (moment := local(instant, zone)).fold:
        instant -= MINUTE
    return moment
