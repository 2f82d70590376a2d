"""Addresses each push that `paging` asks for, or holds it back until a better time. Call it inside a transaction.

A push is addressed when it is let go, so what was held overnight goes to the morning's shift.

- Whatever asks for an answer goes to those who are on duty. An acknowledgement goes to those who were told of the
  alert, and a resolution goes to both.
- Quiet hours hold the severities that can wait. When they end, each target gets one digest.
- With `storm_size`, technical pushes are held until there is a lull. If that many alerts have gathered, each target
  gets one message for them all.
- Nothing urgent is ever held, nor is a test. Neither is the loss of the broker, which keeps urgent alerts from
  arriving. For the same reason, quiet hours do not hold a storm of silent gateways.
"""

import logging
from collections.abc import Collection

from circadiand.alerts.kinds import TEST
from circadiand.clinic.alerts import GATEWAY_SILENT, Entry, Occasion
from circadiand.clinic.pushes.queue import Held, Target
from circadiand.clinic.pushes.rota import NOTIFY, Duty, Rota
from circadiand.clinic.store import ClinicStore
from circadiand.config.clinic import ClinicSettings
from circadiand.times import MINUTE

log = logging.getLogger(__name__)

_MOST_LULLS = 3  # a trickle that leaves no lull is let go after this many times `storm_minutes`
_CHASING = ("reminder", "escalation", "snooze_over")


class Sorter:
    def __init__(self, store: ClinicStore, settings: ClinicSettings) -> None:
        self._alerts, self._patients, self._queue = store.alerts, store.patients, store.pushes
        self._settings = settings
        self._lull_seconds = settings.storm_minutes * MINUTE
        self.rota = Rota(settings)

    def start(self, now: float) -> None:
        """Fit the waiting pushes to a configuration that may have changed.

        A push follows its contact to a corrected URL. If the contact is gone, it goes to the first that is on duty.
        """
        for number, entry, contact in self._queue.owed():
            if contact not in self.rota.contacts:
                contact = f"{self._duty(entry, now).first}[0]"
            self._queue.readdress(number, self.rota.contacts[contact], contact, now)
        self.release(now)

    def owe(self, entry: Entry, occasion: Occasion, now: float, note: str = "", but: Collection[Target] = ()) -> None:
        if self._must_wait(entry, now):
            self._queue.hold(entry, occasion, entry.weight, now, note)
        else:
            self._address(entry, occasion, now, note, but)

    def second_contact(self, entry: Entry, now: float) -> str | None:
        """Where a route has none, `notify` stands in for an alert that the route's own URLs fail to take."""
        first, second = self._duty(entry, now)
        if not second and first != NOTIFY and self._queue.untold(entry) >= self.rota.members([first]).keys():
            return NOTIFY
        return second

    def is_news_to_those_on_duty(self, entry: Entry, now: float) -> bool:
        """Whether the shift, the patient's ward or the routes have changed since people were told of this alert."""
        if not entry.told or self._queue.held_for(entry):
            return False
        on_duty = self.rota.members([self._duty(entry, now).first])
        return not on_duty.keys() <= self.rota.members(entry.told.split()).keys()

    def release(self, now: float) -> None:
        """Let go of the held pushes whose time has come."""
        if not (held := self._queue.held()):
            return
        quiet = {severity for severity in {row.severity for row in held} if self.rota.is_quiet(severity, now)}
        self._queue.keep_for_digest(row for row in held if row.severity in quiet and not row.for_digest)
        ready = [row for row in held if row.severity not in quiet]
        if any(row.for_digest for row in ready):
            self._queue.bundle_after(self._let_go(ready, now), "digest")
            return
        ready = ready or self._silent_storm(held, now)
        if ready and not self._is_gathering(ready, now):
            before = self._let_go(ready, now)
            if self._is_storm(ready):
                self._queue.bundle_after(before, "storm")

    def _must_wait(self, entry: Entry, now: float) -> bool:
        if not (self._settings.quiet_hours or self._settings.storm_size) or entry.kind == TEST:
            return False
        severity = entry.weight
        if self.rota.is_quiet(severity, now) or (self._settings.storm_size and severity == "technical"):
            return True
        return bool(self._queue.held_for(entry))  # in the second before a digest, it must not overtake that

    def _silent_storm(self, held: list[Held], now: float) -> list[Held]:
        """The held pushes about gateways' silence, if enough are recent to show that the fault is not in the homes."""
        recently = now - (_MOST_LULLS + 1) * self._lull_seconds
        news = [
            row
            for row in held
            if row.kind == GATEWAY_SILENT and row.since >= recently and row.occasion not in ("reminder", "acknowledged")
        ]
        if not self._is_storm(news):
            return []
        alerts = {row.alert for row in news}
        return [row for row in held if row.alert in alerts]

    def _is_storm(self, rows: list[Held]) -> bool:
        size = self._settings.storm_size
        return size is not None and len({row.alert for row in rows}) >= size

    def _is_gathering(self, rows: list[Held], now: float) -> bool:
        ages = [abs(now - row.since) for row in rows]  # abs, so that a clock that is set back holds nothing for long
        lull = self._lull_seconds
        return self._settings.storm_size is not None and min(ages) < lull and max(ages) < _MOST_LULLS * lull

    def _let_go(self, rows: list[Held], now: float) -> int:
        """Returns the number of the last push that was queued before these."""
        before = self._queue.last_number()
        self._queue.drop(rows)
        for row in rows:
            entry = self._alerts.numbered(row.alert)
            if row.occasion == "raised":
                self._alerts.change(entry, announced_at=now)
            elif row.occasion == "reminder":
                self._alerts.change(entry, reminded_at=now)
            if not _is_outdated(row.occasion, entry, now):
                self._address(entry, row.occasion, now, row.note)
        return before

    def _address(self, entry: Entry, occasion: Occasion, now: float, note: str, but: Collection[Target] = ()) -> None:
        told = (entry.told or "").split()
        lists = told if occasion == "acknowledged" else self._on_duty(entry, occasion, now)
        to = self.rota.members([*told, *lists] if occasion == "resolved" else lists)
        self._queue.owe(entry, occasion, {target: to[target] for target in to if target not in but}, now, note)
        if occasion == "escalation" and lists:
            log.warning("alert %s goes to the second contact", entry.id)
            self._alerts.change(entry, escalated_at=now)
            if entry.ending_pushed:
                self._queue.owe(entry, "resolved", to, now)
        if occasion != "resolved" and (new := [key for key in lists if key not in told]):
            self._alerts.change(entry, told=" ".join(told + new))

    def _on_duty(self, entry: Entry, occasion: Occasion, now: float) -> list[str]:
        escalated = occasion == "escalation" or (entry.escalated_at and occasion != "raised")
        first = None if occasion == "escalation" else self._duty(entry, now).first
        return [key for key in (first, self.second_contact(entry, now) if escalated else None) if key]

    def _duty(self, entry: Entry, now: float) -> Duty:
        if not self._settings.routes:
            return self.rota.on_duty("urgent", None, now)  # all alerts go the same way, so this one need not be read
        patient = self._patients.get(entry.patient)
        return self.rota.on_duty(entry.weight, patient.ward if patient else None, now)


def _is_outdated(occasion: Occasion, entry: Entry, now: float) -> bool:
    """Whether a held push has been overtaken. An acknowledgement has already removed those that it outdates."""
    if entry.is_snoozed(now):  # the end of the snooze is pushed
        return occasion in ("raised", *_CHASING)
    unreached = occasion == "escalation" and not entry.delivered_at
    return bool(entry.resolved) and occasion in _CHASING and not unreached
