"""The clinic's tables of alerts and of the pushes (notifications) that are still to be sent for them.

An alert has one row, however often its messages arrive. Its stage is "raised" until a push has gone out, then
"delivered", then "acknowledged" once a person has answered. Its resolution makes it "resolved" from any stage.

`paging` decides which pushes are "owed", which means queued here, and `pusher` sends them.
"""

import math
import sqlite3
from typing import Literal, NamedTuple, TypedDict, Unpack, get_args

from circadiand.alerts.kinds import Severity, severity_of
from circadiand.messages import Alert

# These are raised by the clinic itself, never by a gateway.
GATEWAY_SILENT, BROKER_UNREACHABLE, TEST_MISSING = OWN_KINDS = ("gateway_silent", "broker_unreachable", "test_missing")

Occasion = Literal["raised", "reminder", "escalation", "resolved", "forgotten", "acknowledged", "snooze_over"]
Quiet = Literal["routine", "past", "covered", "paused", "test"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)  # the worst first

_UNANSWERED = "resolved IS NULL AND acknowledged_at IS NULL AND quiet IS NULL"
# An alert's pushes keep their order. One that keeps failing holds up no other alert.
_FIRST_IN_LINE = "number IN (SELECT min(number) FROM pushes WHERE (second_contact, target) = (?, ?) GROUP BY alert)"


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

    def is_snoozed(self, now: float) -> bool:
        return not self.resolved and (self.snoozed_until or 0) > now

    def message(self, *, resolution: bool = False) -> Alert:
        return Alert.model_validate_json(str(self.resolved if resolution else self.raised or self.resolved))


class _Changes(TypedDict, total=False):
    received_at: float
    delivered_at: float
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


class Target(NamedTuple):
    """A URL to push to, known by its place in the configuration, so that queued pushes follow a corrected URL."""

    second_contact: bool  # whether it is listed under `escalate_to`, and not under `notify`
    place: int


class Push(NamedTuple):
    number: int
    alert: Entry
    occasion: Occasion
    failures: int
    note: str  # what the person who acknowledged the alert wrote


class Alerts:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, alert: Alert, now: float) -> Entry | None:
        """Store the event and return its alert, or return None if the event is a repeat."""
        key = (alert.patient, alert.id)
        self._db.execute("INSERT OR IGNORE INTO alerts (patient, id, kind) VALUES (?, ?, ?)", (*key, alert.kind))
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

    def unreminded(self, since: float) -> list[Entry]:
        last = "max(coalesce(reminded_at, received_at), coalesce(snoozed_until, 0))"
        return self._select(f"{_UNANSWERED} AND {last} <= ?", since)

    def waking(self, now: float) -> list[Entry]:
        """The open alerts whose snooze has run out, and of which nobody has been reminded since."""
        return self._select("resolved IS NULL AND snoozed_until <= ? AND coalesce(reminded_at, 0) < snoozed_until", now)

    def unescalated(self, received_by: float, awake_by: float) -> list[Entry]:
        overdue = "received_at <= ? AND coalesce(snoozed_until, 0) <= ?"
        return self._select(f"{_UNANSWERED} AND escalated_at IS NULL AND {overdue}", received_by, awake_by)

    def unreached(self, failures: int) -> list[Entry]:
        """The alerts, not yet escalated, that have reached nobody although a push has failed that many times."""
        failing = "SELECT alert FROM pushes WHERE failures >= ? AND occasion = 'raised'"
        return self._select(f"delivered_at IS NULL AND escalated_at IS NULL AND number IN ({failing})", failures)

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

    def untold(self, entry: Entry) -> set[Target]:
        """The targets whose first push of this alert is still waiting."""
        query = "SELECT second_contact, target FROM pushes WHERE alert = ? AND occasion IN ('raised', 'escalation')"
        return {Target(*row) for row in self._db.execute(query, (entry.number,))}

    def owe(self, entry: Entry, occasion: Occasion, target: Target, note: str = "") -> None:
        """Queue a push. A reminder is dropped if the target still has a push of this alert waiting."""
        row = (entry.number, *target)
        query = "SELECT 1 FROM pushes WHERE (alert, second_contact, target) = (?, ?, ?)"
        if occasion != "reminder" or not self._db.execute(query, row).fetchone():
            insert = "INSERT INTO pushes (alert, second_contact, target, occasion, note, due) VALUES (?, ?, ?, ?, ?, 0)"
            self._db.execute(insert, (*row, occasion, note))

    def due_pushes(self, target: Target, now: float, most: int) -> list[Push]:
        """The pushes to send now. There is at most one for each patient, so sending them together keeps their order."""
        rows = self._db.execute(
            f"SELECT number, alert, occasion, failures, note FROM pushes WHERE due <= ? AND {_FIRST_IN_LINE} "
            "ORDER BY due, number LIMIT ?",
            (now, *target, most),
        )
        by_patient: dict[str, Push] = {}
        for number, alert, *rest in rows:
            (entry,) = self._select("number = ?", alert)
            by_patient.setdefault(entry.patient, Push(number, entry, *rest))
        return list(by_patient.values())

    def next_due(self, target: Target) -> float:
        (due,) = self._db.execute(f"SELECT min(due) FROM pushes WHERE {_FIRST_IN_LINE}", target).fetchone()
        return math.inf if due is None else float(due)

    def push_mark(self) -> tuple[int, int]:
        """A value that changes whenever a push is queued, or another process writes to the database."""
        (last,) = self._db.execute("SELECT total(seq) FROM sqlite_sequence WHERE name = 'pushes'").fetchone()
        (version,) = self._db.execute("PRAGMA data_version").fetchone()
        return int(last), version

    def pushed(self, push: Push, now: float) -> None:
        self._db.execute("DELETE FROM pushes WHERE number = ?", (push.number,))
        if push.alert.delivered_at is None and push.occasion not in ("resolved", "acknowledged"):
            self.change(push.alert, delivered_at=now)

    def postpone(self, push: Push, until: float) -> None:
        self._db.execute("UPDATE pushes SET failures = failures + 1, due = ? WHERE number = ?", (until, push.number))

    def retarget(self, targets: list[Target]) -> None:
        """At start-up, make every push due, and move those of a target that is no longer configured to the first."""
        self._db.execute("UPDATE pushes SET due = 0")
        owed = {Target(*row) for row in self._db.execute("SELECT DISTINCT second_contact, target FROM pushes")}
        for gone in owed - set(targets):
            query = "UPDATE pushes SET (second_contact, target) = (?, ?) WHERE (second_contact, target) = (?, ?)"
            self._db.execute(query, (*targets[0], *gone))

    def _select(self, condition: str, *values: object) -> list[Entry]:
        rows = self._db.execute(f"SELECT * FROM alerts WHERE {condition} ORDER BY number", values)
        return [Entry(*row) for row in rows]
