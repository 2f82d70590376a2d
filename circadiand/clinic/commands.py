"""The clinic's table of the commands for each gateway. It is also their outbox: each is sent until it is answered."""

import json
import secrets
import sqlite3
from datetime import datetime
from typing import NamedTuple

from pydantic import ValidationError

from circadiand.errors import ConfigError
from circadiand.messages import COMMAND, PLAN_COMMANDS, Adopt, Command, Reply, describe

BY_CLINIC = "the clinic, by itself"
_DAILY_TEST = "type = 'test' AND NOT json_extract(payload, '$.page')"
_PLAN = f"patient = ? AND type IN {PLAN_COMMANDS}"


def new_command(patient: str, by: str, time: datetime, **fields: object) -> Command:
    """Make a command with a new id. Raises ConfigError if the fields do not fit."""
    try:
        return COMMAND.validate_python(
            {"patient": patient, "id": secrets.token_hex(8), "by": by, "time": time} | fields
        )
    except ValidationError as error:
        raise ConfigError(describe(error)) from None


class Sent(NamedTuple):
    number: int
    patient: str
    id: str
    payload: str
    answered_at: float | None
    refusal: str | None
    type: str
    remark: str | None


class Commands:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, command: Command) -> None:
        # An alert goes back to its gateway with the very fields that it came with.
        payload = command.model_dump_json(exclude_unset=isinstance(command, Adopt))
        row = (command.patient, command.id, payload, command.type)
        self._db.execute("INSERT INTO commands (patient, id, payload, type) VALUES (?, ?, ?, ?)", row)

    def get(self, command_id: str | None) -> Sent | None:
        row = self._db.execute("SELECT * FROM commands WHERE id = ?", (command_id,)).fetchone()
        return Sent(*row) if row else None

    def any_waiting(self, patient: str) -> bool:
        query = "SELECT 1 FROM commands WHERE patient = ? AND answered_at IS NULL"
        return self._db.execute(query, (patient,)).fetchone() is not None

    def count_plan(self, patient: str) -> int:
        """How many courses, resets, pauses and exclusions that gateway has accepted."""
        query = f"SELECT count(*) FROM commands WHERE {_PLAN} AND answered_at IS NOT NULL AND refusal IS NULL"
        return int(self._db.execute(query, (patient,)).fetchone()[0])

    def send_plan_again(self, patient: str) -> int:
        """Puts those that were accepted back in the outbox, and returns how many.

        A refused cancellation goes too if it is the last word on its course, which the gateway may just have lost.
        """
        rows = self._db.execute(f"SELECT * FROM commands WHERE {_PLAN} ORDER BY number", (patient,))
        plan = [Sent(*row) for row in rows]
        last_words = {json.loads(sent.payload)["start"]: sent for sent in plan if sent.type == "course"}
        again = {sent for sent in plan if not sent.refusal}
        again |= {sent for sent in last_words.values() if json.loads(sent.payload)["cancelled"]}
        query = "UPDATE commands SET answered_at = NULL, refusal = NULL WHERE number = ? AND answered_at IS NOT NULL"
        return sum(self._db.execute(query, (sent.number,)).rowcount for sent in again)

    def next_for_each_online(self) -> list[Sent]:
        """The oldest unanswered command of each online gateway. Sending one at a time keeps them in order."""
        oldest = "SELECT min(number) FROM commands WHERE answered_at IS NULL GROUP BY patient"
        online = "SELECT 1 FROM patients WHERE id = patient AND state = 'online'"
        rows = self._db.execute(f"SELECT * FROM commands WHERE number IN ({oldest}) AND EXISTS ({online})")
        return [Sent(*row) for row in rows]

    def of(self, patient: str | None) -> list[Sent]:
        """All but the daily tests."""
        query = f"SELECT * FROM commands WHERE patient = coalesce(?, patient) AND NOT ({_DAILY_TEST}) ORDER BY number"
        return [Sent(*row) for row in self._db.execute(query, (patient,))]

    def courses(self, patient: str | None) -> list[Sent]:
        """The courses and cancellations that no gateway has refused, oldest first."""
        query = "SELECT * FROM commands WHERE type = 'course' AND refusal IS NULL AND patient = coalesce(?, patient)"
        return [Sent(*row) for row in self._db.execute(f"{query} ORDER BY number", (patient,))]

    def drop_daily_tests(self, patient: str) -> None:
        self._db.execute(f"DELETE FROM commands WHERE patient = ? AND {_DAILY_TEST}", (patient,))

    def drop_erasures(self, patient: str) -> None:
        self._db.execute("DELETE FROM commands WHERE patient = ? AND type = 'erase'", (patient,))

    def drop_waiting(self, patient: str) -> None:
        self._db.execute("DELETE FROM commands WHERE patient = ? AND answered_at IS NULL", (patient,))

    def take_reply(self, reply: Reply, now: float) -> bool:
        waiting = "patient = ? AND id = ? AND answered_at IS NULL"
        query = f"UPDATE commands SET answered_at = ?, refusal = ?, remark = ? WHERE {waiting}"
        return self._db.execute(query, (now, reply.refusal, reply.remark, reply.patient, reply.id)).rowcount > 0
