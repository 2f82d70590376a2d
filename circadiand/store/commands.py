"""Every command that the care team has sent, in order, as it came."""

import sqlite3


class CommandLog:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, command_id: str, payload: str, now: int) -> bool:
        """False if that id has been seen before."""
        query = "INSERT OR IGNORE INTO commands (id, received_at, payload) VALUES (?, ?, ?)"
        return self._db.execute(query, (command_id, now, payload)).rowcount > 0

    def payloads(self) -> list[str]:
        return [payload for (payload,) in self._db.execute("SELECT payload FROM commands ORDER BY sequence")]
