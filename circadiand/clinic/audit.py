"""The clinic's record of who saw and did what. It also holds the notes that staff write on alerts."""

import sqlite3
from typing import NamedTuple

VIEW = "view"  # the action of looking at a page; every other action changes something


class Deed(NamedTuple):
    time: float
    by: str
    action: str
    patient: str | None = None
    alert: str | None = None
    detail: str = ""


class Audit:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def record(self, deed: Deed) -> None:
        self._db.execute("INSERT INTO audit VALUES (NULL, ?, ?, ?, ?, ?, ?)", deed)

    def find(self, patient: str | None = None, by: str | None = None) -> list[Deed]:
        return self._select("(?1 IS NULL OR patient = ?1) AND (?2 IS NULL OR who = ?2)", patient, by)

    def done_about(self, patient: str, alert_id: str) -> list[Deed]:
        return self._select("patient = ? AND alert = ? AND action != ?", patient, alert_id, VIEW)

    def _select(self, condition: str, *values: object) -> list[Deed]:
        query = f"SELECT time, who, action, patient, alert, detail FROM audit WHERE {condition} ORDER BY number"
        return [Deed(*row) for row in self._db.execute(query, values)]
