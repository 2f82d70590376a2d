"""What a person can do about an alert: acknowledge it, write a note, snooze it, or close it with an outcome.

None of these resolves the alert. Only its gateway can do that, so a patient who has not recovered stays on the ward's
list. Each answer is recorded in the audit. Call these methods inside a transaction.
"""

import re

from circadiand.clinic.alerts import OWN_KINDS, Entry
from circadiand.clinic.audit import Deed
from circadiand.clinic.commands import new_command
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.errors import ConfigError
from circadiand.times import HOUR

OUTCOMES = {
    "called": "Called the patient",
    "visit": "Visit arranged",
    "admitted": "Admitted",
    "technical": "Technical problem",
    "false_alarm": "False alarm",
}
LONGEST_NOTE = 2000  # characters
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def snooze_choices(entry: Entry, parts: list[Entry]) -> tuple[int, ...]:
    """The hours for which an alert may be snoozed, given those that it covers."""
    if entry.resolved or entry.outcome or entry.quiet:
        return ()
    urgent = any(each.severity == "urgent" and not each.resolved for each in (entry, *parts))
    return (1,) if urgent else (1, 4, 12, 24)


class Answer:
    """One person's answer to one alert. Each method returns a sentence that says what came of it."""

    def __init__(self, dispatcher: Dispatcher, entry: Entry, by: str, now: float, note: str = "") -> None:
        self._dispatcher, self._alerts = dispatcher, dispatcher.store.alerts
        self._entry, self._by, self._now = entry, by, now
        self._note = _CONTROLS.sub(" ", note.replace("\r\n", "\n")).strip()
        if len(self._note) > LONGEST_NOTE:
            raise ConfigError(f"a note may have {LONGEST_NOTE} characters, and this one has {len(self._note)}")

    def acknowledge(self) -> str:
        """Ends reminders and escalation, and tells the gateway and everyone who was paged."""
        entry = self._entry
        if entry.acknowledged_at:
            self._keep_note()
            return f"{entry.id} was acknowledged already, by {entry.acknowledged_by}."
        self._take_on()
        self._keep_note()
        return f"{entry.id} is acknowledged."

    def add_note(self) -> str:
        if not self._note:
            raise ConfigError("the note is empty; write something first")
        self._keep_note()
        return "The note is saved."

    def snooze(self, hours: int) -> str:
        if hours not in snooze_choices(self._entry, self._alerts.parts_of(self._entry)):
            raise ConfigError("this alert cannot be snoozed for that long, or needs no answer any more")
        self._alerts.snooze(self._entry, self._now + hours * HOUR)
        self._record("snooze", f"{hours} h")
        self._keep_note()
        return f"{self._entry.id} is snoozed."

    def close(self, outcome: str) -> str:
        """Records the outcome, in place of any earlier one. It also acknowledges the alert."""
        if outcome not in OUTCOMES:
            raise ConfigError(f"choose an outcome: {', '.join(OUTCOMES.values()).lower()}")
        if not self._entry.acknowledged_at:
            self._take_on()
        self._alerts.change(self._entry, outcome=outcome, closed_at=self._now, closed_by=self._by, snoozed_until=None)
        self._record("close", outcome)
        self._keep_note()
        return f"{self._entry.id} is closed."

    def _take_on(self) -> None:
        dispatcher, entry = self._dispatcher, self._entry
        command = new_command(entry.patient, self._by, dispatcher.moment(self._now), type="acknowledge", alert=entry.id)
        dispatcher.pager.acknowledge(entry, self._by, self._now, self._note)
        if entry.kind not in OWN_KINDS and entry.patient in dispatcher.share:
            dispatcher.store.commands.add(command)
        self._record("acknowledge")

    def _keep_note(self) -> None:
        if self._note:
            self._record("note", self._note)

    def _record(self, action: str, detail: str = "") -> None:
        self._dispatcher.store.audit.record(
            Deed(self._now, self._by, action, self._entry.patient, self._entry.id, detail)
        )
