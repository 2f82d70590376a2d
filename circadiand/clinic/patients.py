"""Who is being monitored, and when each gateway was last heard and last known to be sound."""

import sqlite3
from typing import NamedTuple

from circadiand.messages import Status


class Patient(NamedTuple):
    id: str
    sound_at: float  # or when watching began
    heard_at: float | None
    status: str | None  # the last one that said online
    state: str | None
    discharged: bool

    @property
    def details(self) -> Status | None:
        return Status.model_validate_json(self.status) if self.status else None


def fault_in(status: Status) -> str | None:
    """A gateway that talks may still be unable to alert."""
    if "disk" in status.problems:
        return "it cannot score its data, as its disk is full or failing"
    if "engine" in status.problems:
        return "it cannot score its data"
    return "it holds an alert that does not get through" if status.pending_alerts else None


class Patients:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def all(self) -> list[Patient]:
        return [Patient(*row) for row in self._db.execute("SELECT * FROM patients ORDER BY id")]

    def get(self, patient: str) -> Patient | None:
        row = self._db.execute("SELECT * FROM patients WHERE id = ?", (patient,)).fetchone()
        return Patient(*row) if row else None

    def unsound(self, since: float, unless_open: str) -> list[Patient]:
        """Those who are expected, have not been sound since then, and have no open alert of that kind."""
        raised = "SELECT 1 FROM alerts WHERE patient = patients.id AND kind = ? AND resolved IS NULL"
        query = f"SELECT * FROM patients WHERE sound_at <= ? AND NOT discharged AND NOT EXISTS ({raised}) ORDER BY id"
        return [Patient(*row) for row in self._db.execute(query, (since, unless_open))]

    def watch(self, patient: str, now: float) -> None:
        self._db.execute("INSERT OR IGNORE INTO patients (id, sound_at) VALUES (?, ?)", (patient, now))

    def take_status(self, status: Status, now: float, *, retained: bool) -> bool:
        """Returns whether it shows the gateway to be sound now. A retained one may be of any age."""
        self.watch(status.patient, now)
        online = status.state == "online"
        heard = online and not retained
        sound = heard and not fault_in(status)
        self._db.execute(
            "UPDATE patients SET state = ?, status = coalesce(?, status), heard_at = coalesce(?, heard_at), "
            "sound_at = coalesce(?, sound_at), discharged = discharged AND NOT ? WHERE id = ?",
            (
                status.state,
                status.model_dump_json(exclude={"raised_alerts"}) if online else None,
                now if heard else None,
                now if sound else None,
                heard,
                status.patient,
            ),
        )
        return sound

    def discharge(self, patient: str) -> None:
        self._db.execute("UPDATE patients SET discharged = 1 WHERE id = ?", (patient,))
