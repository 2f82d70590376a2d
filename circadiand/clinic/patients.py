"""The clinic's table of patients, with the last status of each one's gateway.

A gateway is "heard" when a fresh status says that it is online, and "sound" if that status also shows that it can raise
and deliver alerts. The dispatcher raises `gateway_silent` for one that has not been sound for too long.
"""

import sqlite3
from typing import NamedTuple, TypedDict, Unpack

from circadiand.errors import ConfigError
from circadiand.messages import Status
from circadiand.times import DAY, HOUR, instant_of

_FRESH_SECONDS = DAY  # older data say nothing of how the patient is now
_CLOCK_SLACK_SECONDS = HOUR  # data that are further ahead than this come from a wrong clock, and may be of any age


class Patient(NamedTuple):
    id: str
    sound_at: float  # when the gateway was last sound or, if it never was, when watching began
    heard_at: float | None
    status: str | None  # None | the last status that said online, as JSON
    state: str | None
    discharged: bool
    ward: str | None
    revoked: bool  # whether the broker has been told to refuse the gateway of this discharged patient
    test_asked_at: float | None  # when the gateway was last asked for its daily test alert
    tested_at: float | None  # when a test alert last came
    until_heard: bool  # they were discharged before format 4, when that lasted only until their gateway was heard again

    @property
    def details(self) -> Status | None:
        return Status.model_validate_json(self.status) if self.status else None

    def data_age(self, now: float) -> float | None:
        """Seconds since the gateway's newest reading."""
        status = self.details
        return now - instant_of(status.last_reading) if status and status.last_reading else None

    def is_stale(self, now: float) -> bool:
        age = self.data_age(now)
        return age is None or not -_CLOCK_SLACK_SECONDS <= age <= _FRESH_SECONDS


class _Changes(TypedDict, total=False):
    sound_at: float
    state: str
    discharged: bool
    ward: str | None
    until_heard: bool
    revoked: bool
    test_asked_at: float | None
    tested_at: float


def check_ward(name: str) -> None:
    if not (name.isprintable() and name == name.strip() and 0 < len(name) <= 64):
        raise ConfigError("a ward's name must be one line of up to 64 characters, with no space around it")


def fault_in(status: Status) -> str | None:
    """Why a gateway that is online cannot alert, or None if it can."""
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
        """The patients, not discharged, with no sound gateway since then and no open alert of that kind."""
        raised = "SELECT 1 FROM alerts WHERE patient = patients.id AND kind = ? AND resolved IS NULL"
        query = f"SELECT * FROM patients WHERE sound_at <= ? AND NOT discharged AND NOT EXISTS ({raised}) ORDER BY id"
        return [Patient(*row) for row in self._db.execute(query, (since, unless_open))]

    def watch(self, patient: str, now: float) -> None:
        self._db.execute("INSERT OR IGNORE INTO patients (id, sound_at) VALUES (?, ?)", (patient, now))

    def take_status(self, status: Status, now: float, *, retained: bool) -> bool:
        """Store a status, and return whether it shows the gateway to be sound now.

        A status that the broker has retained may be of any age, so it never does.
        """
        self.watch(status.patient, now)
        online = status.state == "online"
        heard = online and not retained
        sound = heard and not fault_in(status)
        self._db.execute(
            "UPDATE patients SET state = ?, status = coalesce(?, status), heard_at = coalesce(?, heard_at), "
            "sound_at = coalesce(?, sound_at) WHERE id = ?",
            (
                status.state,
                status.model_dump_json(exclude={"raised_alerts"}) if online else None,
                now if heard else None,
                now if sound else None,
                status.patient,
            ),
        )
        return sound

    def is_discharged(self, patient: str) -> bool:
        return bool(self._db.execute("SELECT 1 FROM patients WHERE id = ? AND discharged", (patient,)).fetchone())

    def discharged(self) -> frozenset[str]:
        return frozenset(patient for (patient,) in self._db.execute("SELECT id FROM patients WHERE discharged"))

    def awaiting_the_broker(self) -> list[Patient]:
        """Those whose discharge or readmission the broker has not yet been told of."""
        return [
            Patient(*row)
            for row in self._db.execute("SELECT * FROM patients WHERE discharged != revoked AND NOT until_heard")
        ]

    def note_revoked(self, patient: str, revoked: bool) -> None:
        self.change(patient, revoked=revoked)

    def change(self, patient: str, **changes: Unpack[_Changes]) -> None:
        columns = ", ".join(f"{column} = ?" for column in changes)
        self._db.execute(f"UPDATE patients SET {columns} WHERE id = ?", (*changes.values(), patient))
