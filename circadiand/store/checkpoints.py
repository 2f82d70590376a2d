"""Saved states of the engine, to which the daemon's pipeline goes back after a restart or for late readings."""

import json
import sqlite3
from typing import NamedTuple

from circadiand.times import DAY

_ALL_KEPT_SECONDS = 3 * DAY  # every checkpoint is kept this long, for readings that come a few days late
_THINNED_TO_SECONDS = 7 * DAY  # of older ones, one is kept for each period of this length


class Checkpoint(NamedTuple):
    through: int  # the time of the last reading that the engine had taken
    settled: dict[str, int]  # by measurement, the time of the last final result
    engine: bytes


class Checkpoints:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, checkpoint: Checkpoint) -> None:
        """Store a checkpoint and thin out the old ones, which only makes very late readings slower to score."""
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
