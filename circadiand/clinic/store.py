"""Defines and opens the clinic's database, which its daemon and the `clinic` commands share. Times are Unix seconds."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from circadiand.clinic.accounts import Accounts
from circadiand.clinic.alerts import LAST_NUMBER, Alerts
from circadiand.clinic.audit import Audit
from circadiand.clinic.commands import Commands
from circadiand.clinic.patients import Patients
from circadiand.clinic.pauses import Pauses
from circadiand.clinic.pushes.queue import PushQueue
from circadiand.errors import StoreError
from circadiand.store.database import Database, connect, snapshot

FILE_NAME = "clinic.sqlite3"
APPLICATION_ID = 0x434C494E  # "CLIN"

# A database of format n has had the first n scripts. To change the format, add a script; never edit a released one.
MIGRATIONS = (
    """
    CREATE TABLE patients (
        id TEXT PRIMARY KEY, sound_at REAL NOT NULL, heard_at REAL, status TEXT, state TEXT,
        discharged INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE alerts (
        number INTEGER PRIMARY KEY, patient TEXT NOT NULL, id TEXT NOT NULL, kind TEXT NOT NULL,
        raised TEXT, resolved TEXT, received_at REAL, delivered_at REAL, reminded_at REAL, escalated_at REAL,
        acknowledged_at REAL, acknowledged_by TEXT,
        UNIQUE (patient, id)
    );
    CREATE INDEX unanswered ON alerts (number) WHERE resolved IS NULL AND acknowledged_at IS NULL;
    CREATE TABLE pushes (
        number INTEGER PRIMARY KEY AUTOINCREMENT, alert INTEGER NOT NULL REFERENCES alerts, occasion TEXT NOT NULL,
        second_contact INTEGER NOT NULL, target INTEGER NOT NULL, due REAL NOT NULL, failures INTEGER NOT NULL DEFAULT 0
    );
    CREATE TABLE commands (
        number INTEGER PRIMARY KEY, patient TEXT NOT NULL, id TEXT NOT NULL UNIQUE, payload TEXT NOT NULL,
        answered_at REAL, refusal TEXT
    );
    CREATE INDEX waiting ON commands (patient, number) WHERE answered_at IS NULL;
    """,
    """
    ALTER TABLE alerts ADD COLUMN resolved_at REAL;
    ALTER TABLE alerts ADD COLUMN quiet TEXT;
    ALTER TABLE alerts ADD COLUMN covered_by TEXT;
    ALTER TABLE alerts ADD COLUMN ending_pushed INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE alerts ADD COLUMN doubted INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE alerts ADD COLUMN asked TEXT;
    ALTER TABLE alerts ADD COLUMN forgotten_at REAL;
    UPDATE alerts SET resolved_at = received_at, ending_pushed = raised IS NOT NULL WHERE resolved IS NOT NULL;
    CREATE INDEX unresolved ON alerts (patient) WHERE resolved IS NULL;
    CREATE INDEX covered ON alerts (number) WHERE resolved IS NULL AND covered_by IS NOT NULL;

    ALTER TABLE commands ADD COLUMN type TEXT;
    UPDATE commands SET type = json_extract(payload, '$.type');
    CREATE INDEX by_type ON commands (patient, type);
    """,
    """
    ALTER TABLE alerts ADD COLUMN snoozed_until REAL;
    ALTER TABLE alerts ADD COLUMN outcome TEXT;
    ALTER TABLE alerts ADD COLUMN closed_at REAL;
    ALTER TABLE alerts ADD COLUMN closed_by TEXT;
    CREATE INDEX snoozed ON alerts (snoozed_until) WHERE resolved IS NULL AND snoozed_until IS NOT NULL;
    ALTER TABLE pushes ADD COLUMN note TEXT NOT NULL DEFAULT '';

    CREATE TABLE audit (
        number INTEGER PRIMARY KEY, time REAL NOT NULL, who TEXT NOT NULL, action TEXT NOT NULL,
        patient TEXT, alert TEXT, detail TEXT NOT NULL
    );
    CREATE INDEX by_alert ON audit (patient, alert);
    CREATE TABLE accounts (name TEXT PRIMARY KEY COLLATE NOCASE, password_hash TEXT NOT NULL);
    CREATE TABLE sign_ins (token_hash TEXT PRIMARY KEY, name TEXT NOT NULL COLLATE NOCASE, expires_at REAL NOT NULL);
    CREATE TABLE meta (key TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID;
    """,
    """
    ALTER TABLE patients ADD COLUMN ward TEXT;
    ALTER TABLE patients ADD COLUMN revoked INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE patients ADD COLUMN test_asked_at REAL;
    ALTER TABLE patients ADD COLUMN tested_at REAL;
    ALTER TABLE patients ADD COLUMN until_heard INTEGER NOT NULL DEFAULT 0;
    UPDATE patients SET until_heard = discharged;
    ALTER TABLE commands ADD COLUMN remark TEXT;
    CREATE TABLE pauses (
        patient TEXT NOT NULL, start REAL NOT NULL, until REAL NOT NULL, reason TEXT NOT NULL,
        PRIMARY KEY (patient, start)
    );
    CREATE INDEX held ON alerts (number) WHERE resolved IS NULL AND quiet = 'paused';

    ALTER TABLE alerts ADD COLUMN told TEXT;
    ALTER TABLE alerts ADD COLUMN announced_at REAL;
    UPDATE alerts SET told = iif(escalated_at IS NULL, 'notify', 'notify escalate_to')
        WHERE raised IS NOT NULL AND coalesce(quiet, 'past') = 'past';
    ALTER TABLE pushes ADD COLUMN contact TEXT;
    ALTER TABLE pushes ADD COLUMN queued_at REAL;
    ALTER TABLE pushes ADD COLUMN held_as TEXT;
    ALTER TABLE pushes ADD COLUMN bundle TEXT;
    ALTER TABLE pushes ADD COLUMN missing TEXT;
    UPDATE pushes SET contact = iif(second_contact, 'escalate_to', 'notify') || '[' || target || ']';
    CREATE INDEX of_alert ON pushes (alert);
    """,
)


class ClinicStore(Database):
    def __init__(self, db: sqlite3.Connection) -> None:
        super().__init__(db)
        self.patients = Patients(db)
        self.alerts = Alerts(db)
        self.pushes = PushQueue(db, self.alerts)
        self.commands = Commands(db)
        self.pauses = Pauses(db)
        self.audit = Audit(db)
        self.accounts = Accounts(db)

    def prove_writable(self, now: float) -> None:
        """A transaction that changes nothing succeeds on a full disk, so this makes a change."""
        self._db.execute("REPLACE INTO meta VALUES ('written at', ?)", (now,))

    def erase_patient(self, patient: str) -> None:
        """Delete every row about the patient. The file holds traces of them until `rewrite`."""
        self._db.execute(f"REPLACE INTO meta VALUES ('last alert', ({LAST_NUMBER}))")
        self._db.execute("DELETE FROM pushes WHERE alert IN (SELECT number FROM alerts WHERE patient = ?)", (patient,))
        for table in ("alerts", "commands", "audit", "pauses"):
            self._db.execute(f"DELETE FROM {table} WHERE patient = ?", (patient,))
        self._db.execute("DELETE FROM patients WHERE id = ?", (patient,))

    def rewrite(self) -> None:
        """Write the file anew, without anything that was ever deleted from it. Call it outside any transaction."""
        try:
            self._db.execute("VACUUM")
        except sqlite3.Error as error:
            raise StoreError(f"the store could not be written anew: {error}; run this again") from None
        self.empty_log()

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Inside a transaction, undo only this block's changes if it fails."""
        self._db.execute("SAVEPOINT part")
        try:
            yield
        except Exception:
            if self._db.in_transaction:  # on a full disk SQLite has already rolled back the whole transaction
                self._db.execute("ROLLBACK TO part")
            raise
        self._db.execute("RELEASE part")


@contextmanager
def open_clinic_store(directory: Path, *, as_daemon: bool, create: bool = False) -> Iterator[ClinicStore]:
    path = directory / FILE_NAME
    if not (as_daemon or create):
        try:
            path.stat()
        except OSError as error:  # an empty list from the wrong folder would read as "no alerts"
            remedy = "start `circadiand clinic` first, and run this as its user"
            raise StoreError(f"{path} cannot be read: {error.strerror}; {remedy}") from None
    with connect(path, APPLICATION_ID, MIGRATIONS, lock=as_daemon) as db:
        yield ClinicStore(db)


@contextmanager
def read_clinic_store(directory: Path) -> Iterator[ClinicStore]:
    """The store as it is at this moment, on a connection of its own, so that reading holds up no alert."""
    with snapshot(directory / FILE_NAME, APPLICATION_ID) as db:
        yield ClinicStore(db)
