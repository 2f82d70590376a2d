"""The clinic's table of pauses: the times, such as an admission or a holiday, during which a patient pages nobody."""

import sqlite3
from typing import NamedTuple


class Pause(NamedTuple):
    patient: str
    start: float
    until: float
    reason: str


class Pauses:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def set(self, pause: Pause) -> None:
        """It replaces any of that patient with the same start."""
        self._db.execute("REPLACE INTO pauses VALUES (?, ?, ?, ?)", pause)

    def covers(self, patient: str, time: float) -> bool:
        return bool(self._select("patient = ? AND start <= ?2 AND ?2 < until", patient, time))

    def unfinished(self, now: float, patient: str | None = None) -> list[Pause]:
        """Those that are running or planned."""
        return self._select("until > max(start, ?) AND patient = coalesce(?, patient)", now, patient)

    def _select(self, condition: str, *values: object) -> list[Pause]:
        return [
            Pause(*row) for row in self._db.execute(f"SELECT * FROM pauses WHERE {condition} ORDER BY start", values)
        ]
