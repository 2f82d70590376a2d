"""Decides whether to notify people of an alert, and when to notify them again.

The dispatcher calls `Pager` inside a transaction. It only asks for pushes, which `pushes` addresses and sends.

An alert is pushed when it is raised. It is then "chased" until it is acknowledged: the first contact gets reminders,
and after a while it is escalated to the second. It is pushed again when it is acknowledged, and when it is resolved.
These are the exceptions:

- A `routine` alert is never pushed, and a `past` one or a `test` is pushed once. None of them is chased.
- Nothing is pushed about a patient who is discharged or paused. What is still open after a pause is pushed as new.
- One decline should notify people once. An alert that is `part_of` another is "covered" by it, and is neither pushed
  nor chased. The clinic checks that claim against its own store, and pushes the alert if it cannot confirm it.
- Cover ends soon after the covering alert is resolved, so that no decline stays open without anyone knowing.
- A snooze holds back an alert's reminders and escalation, and ends with a push. Once an alert is snoozed, paused or
  acknowledged, it covers no new alert of a higher severity. Nor does it if that one would be routed or held otherwise.
- When the shift changes, those who come on duty are reminded at once of whatever is unanswered.
- A resolution is not pushed if a newer alert replaces this one, or if another resolution tells of the same end.
"""

import logging
import time

from circadiand.alerts.kinds import TEST, WORSENED
from circadiand.clinic.alerts import SEVERITIES, Entry, Occasion, Quiet
from circadiand.clinic.pushes.sorter import Sorter
from circadiand.clinic.store import ClinicStore
from circadiand.config.clinic import ClinicSettings
from circadiand.messages import Alert
from circadiand.times import HOUR, MINUTE, instant_of

log = logging.getLogger(__name__)

_FAILURES_BEFORE_ESCALATION = 3  # after this many failed pushes, the second contact is tried without waiting
_GRACE_AFTER_SNOOZE_SECONDS = 15 * MINUTE  # the first contact's time to answer before an overdue escalation
_SAME_NEWS_SECONDS = 6 * HOUR  # a push that a decline has worsened also tells of an urgent sign that follows so soon
# How long cover lasts after the covering alert is resolved. Alerts that end together come as separate messages, and a
# gateway takes up to a minute to repeat a lost one.
COVER_OUTLASTS_SECONDS = 2 * MINUTE


class Pager:
    def __init__(self, store: ClinicStore, settings: ClinicSettings) -> None:
        self._alerts, self._patients, self._pauses = store.alerts, store.patients, store.pauses
        self._settings = settings
        self._queue = store.pushes
        self._handed_over_in: float | None = None  # the minute of the last look for a change of shift
        self.sorter = Sorter(store, settings)
        self.targets = list(self.sorter.rota.addresses)

    def take(self, alert: Alert, now: float) -> bool:
        """Store the event and queue its pushes. Returns False for a repeat."""
        if not (entry := self._alerts.add(alert, now)):
            return False
        log.info("alert %s %s", alert.id, alert.state)
        if alert.state == "raised":
            entry = self._announce(entry, alert, now)
        if entry.raised and entry.resolved and self._ending_is_news(entry):
            self._alerts.change(entry, ending_pushed=True)
            self.tell(entry, "resolved", now)
        if alert.kind != TEST and self._is_silenced(alert.patient, now):
            self.silence(alert.patient)
        return True

    def silence(self, patient: str) -> None:
        """Drop the patient's waiting pushes, and hold back every alert that would have been chased."""
        for entry in self._alerts.open(patient):
            if not (entry.quiet or entry.acknowledged_at):
                self._alerts.change(entry, snoozed_until=None, quiet="paused")
        self._alerts.drop_pushes(patient)

    def tell(self, entry: Entry, occasion: Occasion, now: float | None = None) -> None:
        """Ask for a push to the first contact, and to the second if the alert has been escalated."""
        self.sorter.owe(entry, occasion, time.time() if now is None else now)

    def acknowledge(self, entry: Entry, by: str, now: float, note: str) -> None:
        """Stop chasing the alert, and tell those who were paged that someone has taken it on."""
        untold = self._queue.untold(entry)
        self._alerts.acknowledge(entry, by, now)
        if self._settings.pushes_acknowledgements and not (entry.quiet or entry.resolved) and entry.told:
            self.sorter.owe(entry, "acknowledged", now, note, but=untold)

    def chase(self, now: float) -> None:
        """Queue the reminders and escalations that are due, and end any cover that has run out."""
        alerts, settings = self._alerts, self._settings
        for entry in alerts.outliving_their_cover(now - COVER_OUTLASTS_SECONDS):
            self._uncover(entry, now)
        self._follow_pauses(now)
        for entry in alerts.waking(now):
            if not self._is_silenced(entry.patient, now):
                self.tell(alerts.change(entry, reminded_at=now), "snooze_over", now)
        for entry in alerts.unreminded(now - settings.remind_minutes * MINUTE):
            alerts.change(entry, reminded_at=now)
            self.tell(entry, "reminder", now)
        if settings.escalate_to or settings.routes:
            self._escalate(alerts.unreached(_FAILURES_BEFORE_ESCALATION), now)
            wait = settings.escalate_minutes * MINUTE
            self._escalate(alerts.unescalated(now - wait, now - min(wait, _GRACE_AFTER_SNOOZE_SECONDS)), now)
        if settings.routes:
            self._hand_over(now)
        self.sorter.release(now)

    def _hand_over(self, now: float) -> None:
        """Shifts change on the minute, so one look in each is enough."""
        if self._handed_over_in != now // MINUTE:
            self._handed_over_in = now // MINUTE
            for entry in self._alerts.unanswered(now):
                if self.sorter.is_news_to_those_on_duty(entry, now):
                    self.tell(self._alerts.change(entry, reminded_at=now), "reminder", now)

    def _is_silenced(self, patient: str, now: float) -> bool:
        return self._pauses.covers(patient, now) or self._patients.is_discharged(patient)

    def _follow_pauses(self, now: float) -> None:
        for pause in self._pauses.unfinished(now):
            if pause.start <= now:
                self.silence(pause.patient)
        for entry in self._alerts.paused():
            if not self._is_silenced(entry.patient, now):
                anew = self._alerts.change(entry, quiet=None)
                if not anew.acknowledged_at:
                    anew = self._alerts.change(anew, delivered_at=None, reminded_at=None, escalated_at=None)
                    self.tell(self._alerts.change(anew, received_at=now), "raised", now)

    def _announce(self, entry: Entry, alert: Alert, now: float) -> Entry:
        if alert.routine:
            return self._alerts.change(entry, quiet="routine")
        if alert.kind == TEST:
            self.tell(entry, "raised", now)
            return self._alerts.change(entry, quiet="test")
        if alert.past and self._pauses.covers(alert.patient, instant_of(alert.time)):
            return self._alerts.change(entry, quiet="routine")  # a logger has come home with the days of an admission
        if (cover := self._cover_for(alert)) and not self._sounds_through(entry, cover, now):
            return self._alerts.change(entry, quiet="covered", covered_by=cover.id)
        self.tell(entry, "raised", now)
        return self._alerts.change(entry, quiet="past") if alert.past else entry

    def _cover_for(self, alert: Alert) -> Entry | None:
        """The alert that covers this one, if people have been told of it.

        A push that is still queued counts as told, because it is retried and escalated until it goes out.
        """
        named = self._alerts.get(alert.patient, alert.part_of)
        if named and named.covered_by:
            named = self._alerts.get(alert.patient, named.covered_by)
        if not named or not named.raised or named.id == alert.id or named.quiet == "routine":
            return None
        if named.quiet == "past" and not alert.past:
            return None
        # In a backlog the named alert's resolution may come first, though the two alerts were open together.
        return None if named.resolved and named.message(resolution=True).time < alert.time else named

    def _uncover(self, entry: Entry, now: float) -> None:
        """Move an alert whose cover has ended under the alert that replaced the cover, or else let it stand alone."""
        closed = self._alerts.get(entry.patient, entry.covered_by)
        if closed and (successor := self._successor_of(closed)):
            self._alerts.change(entry, covered_by=successor.id)
            return
        quiet: Quiet | None = "past" if entry.message().past else None
        entry = self._alerts.change(entry, quiet=quiet, covered_by=None, received_at=now)
        if entry.acknowledged_at:
            return
        if closed and closed.acknowledged_at and not closed.ending_pushed:
            # Whoever acknowledged the decline has heard of no end to it, so there is nothing new to tell.
            self._alerts.acknowledge(entry, str(closed.acknowledged_by), closed.acknowledged_at)
        else:
            self.tell(entry, "raised", now)

    def _successor_of(self, closed: Entry) -> Entry | None:
        if closed.message(resolution=True).reason != "replaced":
            return None
        paged = (entry for entry in self._alerts.open(closed.patient) if not entry.quiet)
        return next((entry for entry in paged if entry.kind == closed.kind), None)

    def _ending_is_news(self, entry: Entry) -> bool:
        """Whether to push this alert's resolution.

        What counts is how the alert was first raised at the clinic. A reinstalled gateway may mark as `past` an alert
        that people know as open.
        """
        if entry.quiet in ("routine", "past", "paused", "test") or entry.message(resolution=True).reason == "replaced":
            return False
        if entry.covered_by and entry.message().past:
            return False
        followed, named = {entry.id}, self._ends_with(entry)
        while named and named.raised and named.id not in followed:
            if named.quiet in ("routine", "past"):
                return True
            if named.ending_pushed or not named.resolved:
                return False
            followed.add(named.id)
            named = self._ends_with(named)
        return True

    def _ends_with(self, resolved: Entry) -> Entry | None:
        return self._alerts.get(resolved.patient, resolved.message(resolution=True).part_of or resolved.covered_by)

    def _escalate(self, entries: list[Entry], now: float) -> None:
        for entry in entries:
            if self.sorter.second_contact(entry, now):
                self.tell(entry, "escalation", now)

    def _sounds_through(self, entry: Entry, cover: Entry, now: float) -> bool:
        """Whoever answered an alert has stopped its reminders, and did so without knowing of anything worse."""
        if SEVERITIES.index(entry.severity) >= SEVERITIES.index(cover.severity):
            return False
        for other in self._alerts.open(entry.patient):
            if other.kind == WORSENED and not other.quiet and now - (other.received_at or 0) < _SAME_NEWS_SECONDS:
                return False
        answered = cover.is_snoozed(now) or cover.acknowledged_at is not None or cover.quiet == "paused"
        return answered or self.sorter.rota.tells_apart(entry.severity, cover.severity)
