"""Every alert event ever made, and which of them the broker has yet to take."""

import json
import sqlite3
from typing import Any

from circadiand.records import AlertEvent, Finding


class AlertLog:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, event: AlertEvent) -> None:
        finding = event.finding
        added = self._db.execute(
            "INSERT INTO alert_events (id, kind, state, time, summary, details) VALUES (?, ?, ?, ?, ?, ?)",
            (event.id, event.kind, event.state, finding.time, finding.summary, json.dumps(finding.details)),
        )
        self._db.execute("INSERT INTO alert_outbox VALUES (?)", (added.lastrowid,))

    def events(self) -> list[AlertEvent]:
        return [_event(row) for row in self._db.execute("SELECT * FROM alert_events ORDER BY sequence")]

    def undelivered(self) -> list[AlertEvent]:
        query = "SELECT * FROM alert_events WHERE sequence IN (SELECT * FROM alert_outbox) ORDER BY sequence"
        return [_event(row) for row in self._db.execute(query)]

    def mark_delivered(self, event: AlertEvent) -> None:
        self._db.execute(
            "DELETE FROM alert_outbox WHERE sequence = (SELECT sequence FROM alert_events WHERE id = ? AND state = ?)",
            (event.id, event.state),
        )


def _event(row: tuple[Any, ...]) -> AlertEvent:
    _, alert_id, kind, state, time, summary, details = row
    return AlertEvent(alert_id, kind, state, Finding(time, summary, json.loads(details)))
