"""The log of the care team's commands, as JSON in order of arrival. The daemon rebuilds its plan from them."""

import sqlite3
from collections.abc import Sequence


class CommandLog:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, command_id: str, payload: str, now: int) -> None:
        self._db.execute("INSERT INTO commands (id, received_at, payload) VALUES (?, ?, ?)", (command_id, now, payload))

    def holds(self, command_id: str) -> bool:
        return self._db.execute("SELECT 1 FROM commands WHERE id = ?", (command_id,)).fetchone() is not None

    def count(self, types: Sequence[str]) -> int:
        # A damaged payload must not stop the status, which is how the clinic hears of the damage.
        query = (
            "SELECT count(*) FROM commands "
            f"WHERE json_valid(payload) AND json_extract(payload, '$.type') IN ({', '.join('?' * len(types))})"
        )
        return int(self._db.execute(query, types).fetchone()[0])

    def payloads(self) -> list[str]:
        return [payload for (payload,) in self._db.execute("SELECT payload FROM commands ORDER BY sequence")]
