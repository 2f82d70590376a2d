"""Saved engine states, each of which has taken the readings up to its `through`."""

import json
import sqlite3
from typing import NamedTuple


class Checkpoint(NamedTuple):
    through: int
    settled: dict[str, int]  # by measurement, the time of the last final result
    engine: bytes


class Checkpoints:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, checkpoint: Checkpoint) -> None:
        row = (checkpoint.through, json.dumps(checkpoint.settled), checkpoint.engine)
        self._db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?)", row)

    def latest(self) -> Checkpoint | None:
        row = self._db.execute("SELECT * FROM checkpoints ORDER BY through DESC LIMIT 1").fetchone()
        return Checkpoint(row[0], json.loads(row[1]), row[2]) if row else None

    def drop_from(self, time: int) -> None:
        self._db.execute("DELETE FROM checkpoints WHERE through >= ?", (time,))
