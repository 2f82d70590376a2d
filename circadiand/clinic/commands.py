"""The record of what the care team has told each gateway, and the outbox of what it has yet to answer."""

import sqlite3
from typing import NamedTuple

from circadiand.messages import Command, Reply


class Sent(NamedTuple):
    number: int
    patient: str
    id: str
    payload: str
    answered_at: float | None
    refusal: str | None


class Commands:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, command: Command) -> None:
        row = (command.patient, command.id, command.model_dump_json())
        self._db.execute("INSERT INTO commands (patient, id, payload) VALUES (?, ?, ?)", row)

    def next_for_each_online(self) -> list[Sent]:
        """One for each patient, so that a course and its cancellation cannot change places."""
        oldest = "SELECT min(number) FROM commands WHERE answered_at IS NULL GROUP BY patient"
        online = "SELECT 1 FROM patients WHERE id = patient AND state = 'online'"
        rows = self._db.execute(f"SELECT * FROM commands WHERE number IN ({oldest}) AND EXISTS ({online})")
        return [Sent(*row) for row in rows]

    def of(self, patient: str | None) -> list[Sent]:
        query = "SELECT * FROM commands WHERE patient = coalesce(?, patient) ORDER BY number"
        return [Sent(*row) for row in self._db.execute(query, (patient,))]

    def take_reply(self, reply: Reply, now: float) -> bool:
        query = "UPDATE commands SET answered_at = ?, refusal = ? WHERE patient = ? AND id = ? AND answered_at IS NULL"
        return self._db.execute(query, (now, reply.refusal, reply.patient, reply.id)).rowcount > 0
