"""The clinic's table of alerts.

An alert has one row, however often its messages arrive. Its stage is "raised" until a push has gone out, then
"delivered", then "acknowledged" once a person has answered. Its resolution makes it "resolved" from any stage.

Their pushes (notifications) wait in `pushes.queue`. A change here removes those that it outdates.
"""

import sqlite3
from typing import Literal, NamedTuple, TypedDict, Unpack, get_args

from circadiand.alerts.kinds import Severity, severity_of
from circadiand.messages import Alert

# These are raised by the clinic itself, never by a gateway.
GATEWAY_SILENT, BROKER_UNREACHABLE, TEST_MISSING = OWN_KINDS = ("gateway_silent", "broker_unreachable", "test_missing")

Occasion = Literal["raised", "reminder", "escalation", "resolved", "forgotten", "acknowledged", "snooze_over"]
Quiet = Literal["routine", "past", "covered", "paused", "test"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)  # the worst first

# A link in a push may hold an alert's number, so those of an erased patient's alerts are never given out again.
LAST_NUMBER = """SELECT max(
    coalesce((SELECT max(number) FROM alerts), 0), coalesce((SELECT value FROM meta WHERE key = 'last alert'), 0)
)"""
_UNANSWERED = "resolved IS NULL AND acknowledged_at IS NULL AND quiet IS NULL"
_TOLD_AT = "max(received_at, coalesce(announced_at, 0))"  # from which reminders and escalation are timed


class Entry(NamedTuple):
    """One row of the table of alerts."""

    number: int
    patient: str
    id: str
    kind: str
    raised: str | None  # None | the message that raised it, as JSON; None if its resolution has arrived first
    resolved: str | None  # None | the message that resolved it
    received_at: float | None
    delivered_at: float | None  # when a first push went out
    reminded_at: float | None
    escalated_at: float | None
    acknowledged_at: float | None
    acknowledged_by: str | None
    resolved_at: float | None  # when its resolution was received
    quiet: Quiet | None  # why nobody is reminded of it
    covered_by: str | None  # the id of an alert about the same decline, which is pushed in place of this one
    ending_pushed: bool  # whether a push of its resolution has been queued
    doubted: bool  # whether a status has listed it as open since its resolution came
    asked: str | None  # the id of the command that `reconcile` has sent to the gateway about it
    forgotten_at: float | None  # when people were told that the gateway will not resolve it
    snoozed_until: float | None  # kept after it has passed, since escalation waits a little longer
    outcome: str | None  # what a person has closed it with; one of `answers.OUTCOMES`
    closed_at: float | None
    closed_by: str | None
    told: str | None  # the keys of the lists of URLs that it has been pushed to, between spaces
    announced_at: float | None  # when its first push was let go, if that was held back

    @property
    def stage(self) -> str:
        if self.resolved:
            return "resolved"
        return "acknowledged" if self.acknowledged_at else "delivered" if self.delivered_at else "raised"

    @property
    def severity(self) -> Severity:
        """If a newer gateway gives a severity that this clinic does not know, it counts as at least `soon`."""
        grade = self.message().grade
        unknown: Severity = "urgent" if severity_of(self.kind) == "urgent" else "soon"
        return next((known for known in SEVERITIES if known == grade), unknown)

    @property
    def weight(self) -> Severity:
        """The severity by which it is routed and held. While the broker is lost, no urgent alert can arrive."""
        return "urgent" if self.kind == BROKER_UNREACHABLE else self.severity

    def is_snoozed(self, now: float) -> bool:
        return not self.resolved and (self.snoozed_until or 0) > now

    def message(self, *, resolution: bool = False) -> Alert:
        return Alert.model_validate_json(str(self.resolved if resolution else self.raised or self.resolved))


class _Changes(TypedDict, total=False):
    received_at: float
    delivered_at: float | None
    reminded_at: float | None
    escalated_at: float | None
    quiet: Quiet | None
    covered_by: str | None
    ending_pushed: bool
    doubted: bool
    asked: str | None
    forgotten_at: float | None
    snoozed_until: float | None
    outcome: str
    closed_at: float
    closed_by: str
    told: str
    announced_at: float


class Alerts:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, alert: Alert, now: float) -> Entry | None:
        """Store the event and return its alert, or return None if the event is a repeat."""
        key = (alert.patient, alert.id)
        insert = f"INSERT OR IGNORE INTO alerts (number, patient, id, kind) VALUES (({LAST_NUMBER}) + 1, ?, ?, ?)"
        self._db.execute(insert, (*key, alert.kind))
        added = self._db.execute(
            f"UPDATE alerts SET {alert.state} = ?, received_at = coalesce(received_at, ?) "
            f"WHERE patient = ? AND id = ? AND {alert.state} IS NULL",
            (alert.model_dump_json(exclude_unset=True), now, *key),
        )
        if alert.state == "resolved":
            query = "UPDATE alerts SET resolved_at = coalesce(resolved_at, ?), doubted = 0 WHERE patient = ? AND id = ?"
            self._db.execute(query, (now, *key))
        return self.get(*key) if added.rowcount else None

    def start_afresh(self, entry: Entry) -> None:
        """Forgets a resolved alert and what is owed for it, so that its id can be raised again."""
        self._db.execute("DELETE FROM pushes WHERE alert = ?", (entry.number,))
        self._db.execute(
            "REPLACE INTO alerts (number, patient, id, kind) VALUES (?, ?, ?, ?)",
            (entry.number, entry.patient, entry.id, entry.kind),
        )

    def get(self, patient: str, alert_id: str | None) -> Entry | None:
        return next(iter(self._select("patient = ? AND id = ?", patient, alert_id)), None) if alert_id else None

    def numbered(self, number: int) -> Entry:
        """Raises IndexError if there is none."""
        return self._select("number = ?", number)[0]

    def all(self) -> list[Entry]:
        return self._select("1")

    def named(self, alert_id: str) -> list[Entry]:
        return self._select("id = ?", alert_id)

    def of(self, patient: str) -> list[Entry]:
        return self._select("patient = ?", patient)

    def received_since(self, since: float) -> list[Entry]:
        return self._select("received_at >= ?", since)

    def parts_of(self, cover: Entry) -> list[Entry]:
        return self._select("patient = ? AND covered_by = ?", cover.patient, cover.id)

    def ended_unanswered(self, since: float) -> list[Entry]:
        return self._select("resolved_at >= ? AND acknowledged_at IS NULL AND quiet IS NULL", since)

    def all_open(self) -> list[Entry]:
        return self._select("resolved IS NULL")

    def open(self, patient: str) -> list[Entry]:
        return self._select("patient = ? AND resolved IS NULL", patient)

    def outliving_their_cover(self, since: float) -> list[Entry]:
        """The open alerts whose covering alert was resolved at or before `since`."""
        closed = (
            "SELECT 1 FROM alerts AS cover "
            "WHERE cover.patient = alerts.patient AND cover.id = alerts.covered_by AND cover.resolved_at <= ?"
        )
        covered = "resolved IS NULL AND covered_by IS NOT NULL"
        return self._select(f"{covered} AND received_at <= ? AND EXISTS ({closed})", since, since)

    def paused(self) -> list[Entry]:
        return self._select("resolved IS NULL AND quiet = 'paused'")

    def drop_pushes(self, patient: str) -> None:
        """All but a test's, which someone has asked for."""
        theirs = "SELECT number FROM alerts WHERE patient = ? AND kind != 'test'"
        self._db.execute(f"DELETE FROM pushes WHERE alert IN ({theirs})", (patient,))

    def unanswered(self, now: float) -> list[Entry]:
        return self._select(f"{_UNANSWERED} AND coalesce(snoozed_until, 0) <= ?", now)

    def unreminded(self, since: float) -> list[Entry]:
        last = f"max(coalesce(reminded_at, {_TOLD_AT}), coalesce(snoozed_until, 0))"
        return self._select(f"{_UNANSWERED} AND {last} <= ? AND {_not_held('raised', 'reminder')}", since)

    def waking(self, now: float) -> list[Entry]:
        """The open alerts whose snooze has run out, and of which nobody has been reminded since."""
        return self._select("resolved IS NULL AND snoozed_until <= ? AND coalesce(reminded_at, 0) < snoozed_until", now)

    def unescalated(self, told_by: float, awake_by: float) -> list[Entry]:
        overdue = f"{_TOLD_AT} <= ? AND coalesce(snoozed_until, 0) <= ? AND {_not_held('raised', 'escalation')}"
        return self._select(f"{_UNANSWERED} AND escalated_at IS NULL AND {overdue}", told_by, awake_by)

    def unreached(self, failures: int) -> list[Entry]:
        """The alerts, not yet escalated, that have reached nobody although a push has failed that many times."""
        failing = "SELECT alert FROM pushes WHERE failures >= ? AND occasion = 'raised'"
        unescalated = f"escalated_at IS NULL AND {_not_held('escalation')}"
        return self._select(f"delivered_at IS NULL AND {unescalated} AND number IN ({failing})", failures)

    def change(self, entry: Entry, **changes: Unpack[_Changes]) -> Entry:
        """Returns the entry with those changes."""
        columns = ", ".join(f"{column} = ?" for column in changes)
        self._db.execute(f"UPDATE alerts SET {columns} WHERE number = ?", (*changes.values(), entry.number))
        return entry._replace(**changes)

    def acknowledge(self, entry: Entry, by: str, now: float) -> None:
        query = "UPDATE alerts SET acknowledged_at = ?, acknowledged_by = ?, snoozed_until = NULL WHERE number = ?"
        self._db.execute(query, (now, by, entry.number))
        query = "DELETE FROM pushes WHERE alert = ? AND occasion NOT IN ('resolved', 'forgotten')"
        self._db.execute(query, (entry.number,))

    def snooze(self, entry: Entry, until: float) -> None:
        self.change(entry, snoozed_until=until)
        self._db.execute("DELETE FROM pushes WHERE alert = ? AND occasion = 'reminder'", (entry.number,))

    def _select(self, condition: str, *values: object) -> list[Entry]:
        rows = self._db.execute(f"SELECT * FROM alerts WHERE {condition} ORDER BY number", values)
        return [Entry(*row) for row in rows]


def _not_held(*occasions: Occasion) -> str:
    """The condition that no push of the alert is being held back for any of these occasions."""
    named = ", ".join(f"'{occasion}'" for occasion in occasions)
    held = f"held_as IS NOT NULL AND occasion IN ({named})"
    return f"NOT EXISTS (SELECT 1 FROM pushes WHERE alert = alerts.number AND {held})"
