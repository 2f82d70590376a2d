"""The log of a gateway's alert events, and the outbox of those that the MQTT sink has yet to deliver.

An alert has up to two events with the same id: one that raises it and one that resolves it.
"""

import json
import sqlite3
from typing import Any

from circadiand.alerts.kinds import TEST
from circadiand.records import AlertEvent, Finding

_OPEN = "id NOT IN (SELECT id FROM alert_events WHERE state = 'resolved')"


class AlertLog:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, event: AlertEvent) -> None:
        finding = event.finding
        added = self._db.execute(
            "INSERT INTO alert_events (id, kind, state, time, summary, details) VALUES (?, ?, ?, ?, ?, ?)",
            (event.id, event.kind, event.state, finding.time, finding.summary, json.dumps(finding.details)),
        )
        if not event.historic:
            self._db.execute("INSERT INTO alert_outbox VALUES (?)", (added.lastrowid,))

    def events(self) -> list[AlertEvent]:
        """All but the tests, which say nothing about the patient or the equipment."""
        query = "SELECT * FROM alert_events WHERE kind != ? ORDER BY sequence"
        return [_event(row) for row in self._db.execute(query, (TEST,))]

    def is_test_delivered(self, id_ending: str) -> bool | None:
        """None if there is no test whose id ends so."""
        query = "SELECT delivered_at FROM alert_events WHERE kind = ? AND state = 'raised' AND id LIKE '%' || ?"
        row = self._db.execute(query, (TEST, id_ending)).fetchone()
        return None if row is None else row[0] is not None

    def drop_old_tests(self) -> None:
        """Delete the tests that have been delivered, and the routine ones, which a newer test makes needless."""
        awaited = "SELECT id FROM alert_events JOIN alert_outbox USING (sequence) WHERE details NOT LIKE '%routine%'"
        query = f"SELECT sequence FROM alert_events WHERE kind = ? AND id NOT IN ({awaited})"
        old = self._db.execute(query, (TEST,)).fetchall()
        for table in ("alert_outbox", "alert_events"):
            self._db.executemany(f"DELETE FROM {table} WHERE sequence = ?", old)

    def open(self) -> list[AlertEvent]:
        query = f"SELECT * FROM alert_events WHERE {_OPEN} ORDER BY sequence"
        return [_event(row) for row in self._db.execute(query)]

    def holds(self, alert_id: str) -> bool:
        return self._db.execute("SELECT 1 FROM alert_events WHERE id = ?", (alert_id,)).fetchone() is not None

    def resend_resolution(self, alert_id: str) -> None:
        """Queue the alert's resolution, if it has one. Even a historic one is sent, since the clinic waits for it."""
        resolution = "SELECT sequence FROM alert_events WHERE id = ? AND state = 'resolved'"
        self._db.execute(f"INSERT OR IGNORE INTO alert_outbox {resolution}", (alert_id,))

    def undelivered(self) -> list[AlertEvent]:
        query = "SELECT * FROM alert_events WHERE sequence IN (SELECT * FROM alert_outbox) ORDER BY sequence"
        return [_event(row) for row in self._db.execute(query)]

    def mark_delivered(self, alert_id: str, state: str, now: int) -> None:
        query = "UPDATE alert_events SET delivered_at = coalesce(delivered_at, ?) WHERE id = ? AND state = ?"
        self._db.execute(query, (now, alert_id, state))
        self._db.execute(
            "DELETE FROM alert_outbox WHERE sequence = (SELECT sequence FROM alert_events WHERE id = ? AND state = ?)",
            (alert_id, state),
        )

    def acknowledge(self, alert_id: str, now: int) -> bool:
        """Record the acknowledgement, or return False if there is no such alert."""
        query = (
            "UPDATE alert_events SET acknowledged_at = coalesce(acknowledged_at, ?) WHERE id = ? AND state = 'raised'"
        )
        return self._db.execute(query, (now, alert_id)).rowcount > 0

    def stages(self) -> dict[str, str]:
        """For the id of each open alert, whether it is only raised, or delivered, or acknowledged."""
        query = f"SELECT id, delivered_at, acknowledged_at FROM alert_events WHERE {_OPEN} ORDER BY sequence"
        rows = self._db.execute(query)
        return {
            alert_id: "acknowledged" if acknowledged else "delivered" if delivered else "raised"
            for alert_id, delivered, acknowledged in rows
        }


def _event(row: tuple[Any, ...]) -> AlertEvent:
    _, alert_id, kind, state, time, summary, details, *_ = row
    return AlertEvent(alert_id, kind, state, Finding(time, summary, json.loads(details)))
