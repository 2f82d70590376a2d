"""Saved engine states, each of which has taken the readings up to its `through`."""

import json
import sqlite3
from typing import NamedTuple

from circadiand.times import DAY

_ALL_KEPT_SECONDS = 3 * DAY
_THINNED_TO_SECONDS = 7 * DAY


class Checkpoint(NamedTuple):
    through: int
    settled: dict[str, int]  # by measurement, the time of the last final result
    engine: bytes


class Checkpoints:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, checkpoint: Checkpoint) -> None:
        """Older ones are thinned to the first of each week: late data then cost a little more work."""
        row = (checkpoint.through, json.dumps(checkpoint.settled), checkpoint.engine)
        self._db.execute("INSERT OR REPLACE INTO checkpoints VALUES (?, ?, ?)", row)
        self._db.execute(
            "DELETE FROM checkpoints WHERE through < ? AND through NOT IN "
            "(SELECT min(through) FROM checkpoints GROUP BY through / ?)",
            (checkpoint.through - _ALL_KEPT_SECONDS, _THINNED_TO_SECONDS),
        )

    def latest(self) -> Checkpoint | None:
        row = self._db.execute("SELECT * FROM checkpoints ORDER BY through DESC LIMIT 1").fetchone()
        return Checkpoint(row[0], json.loads(row[1]), row[2]) if row else None

    def drop_before(self, time: int) -> None:
        self._db.execute("DELETE FROM checkpoints WHERE through < ?", (time,))

    def drop_from(self, time: int) -> None:
        self._db.execute("DELETE FROM checkpoints WHERE through >= ?", (time,))
