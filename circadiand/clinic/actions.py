"""The work of the `circadiand clinic` subcommands, with which staff list and acknowledge alerts and send commands.

They work directly on the clinic's database, so its daemon need not be running. The daemon later sends what they have
queued.
"""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from circadiand.clinic.alerts import Entry
from circadiand.clinic.answers import Answer
from circadiand.clinic.audit import Deed
from circadiand.clinic.dispatcher import Dispatcher
from circadiand.clinic.life.changes import Change, patient_named
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import ConfigError
from circadiand.times import HOUR, iso

Row = dict[str, object]


class Staff:
    def __init__(self, dispatcher: Dispatcher, clock: Callable[[], float] = time.time) -> None:
        self._clock = clock
        self._dispatcher = dispatcher
        self._store = dispatcher.store

    def patients(self) -> list[Row]:
        rows: list[Row] = []
        now = self._clock()
        paused = {pause.patient: pause.until for pause in self._store.pauses.unfinished(now) if pause.start <= now}
        for patient in self._store.patients.all():
            status, state = patient.details, "discharged" if patient.discharged else patient.state or "never heard"
            age = patient.data_age(now)
            rows.append(
                {
                    "patient": patient.id,
                    "gateway": state if patient.id in self._dispatcher.share else "owned elsewhere",
                    "last_heard": self._iso(patient.heard_at),
                    "last_reading": status and status.last_reading and status.last_reading.isoformat(),
                    "ri": status and status.ri,
                    "baseline_ri": status and status.baseline_ri,
                    "data_age_hours": None if age is None else round(age / HOUR, 1),
                    "stale": patient.is_stale(now),
                    "ward": patient.ward,
                    "paused_until": self._iso(paused.get(patient.id)),
                    "last_test": self._iso(patient.tested_at),
                    "open_alerts": len(self._store.alerts.open(patient.id)),
                }
            )
        return rows

    def alerts(self, patient: str | None, *, resolved_too: bool) -> list[Row]:
        """List alerts.

        By default these are the open ones, and resolved ones that never reached anyone but should have.
        """
        if patient is not None:
            patient_named(self._store, patient)
        return [
            self._alert_row(entry)
            for entry in self._store.alerts.all()
            if patient in (None, entry.patient) and (resolved_too or not entry.resolved or _is_untold(entry))
        ]

    def commands(self, patient: str | None) -> list[Row]:
        return [
            json.loads(sent.payload) | {"outcome": sent.refusal or ("done" if sent.answered_at else "waiting")}
            for sent in self._store.commands.of(patient and patient_named(self._store, patient).id)
        ]

    def acknowledge(self, alert_id: str, by: str, patient: str | None = None, note: str = "") -> str:
        entries = [entry for entry in self._store.alerts.named(alert_id) if patient in (None, entry.patient)]
        if not entries:
            whose = "" if patient is None else f" for {patient!r}"
            raise ConfigError(f"there is no alert {alert_id!r}{whose}; `circadiand clinic alerts` lists them")
        if len(entries) > 1:  # an id starts with its patient's, and those may hold hyphens
            owners = " and ".join(entry.patient for entry in entries)
            raise ConfigError(f"{owners} each have an alert {alert_id!r}; say whose with --patient")
        return Answer(self._dispatcher, entries[0], by, self._clock(), note).acknowledge()

    def change(self, patient: str, by: str) -> Change:
        return Change(self._dispatcher, patient, by, self._clock())

    def note_export(self, patient: str, by: str) -> None:
        self._store.audit.record(Deed(self._clock(), by, "export", patient))

    def add_account(self, name: str, password_hash: str, by: str) -> str:
        if self._store.accounts.find(name):
            raise ConfigError(f"there is an account {name} already; `clinic user password` changes its password")
        self._store.accounts.set_password(name, password_hash)
        self._record(by, "add_account", detail=name)
        return f"{name} can now sign in."

    def change_password(self, name: str, password_hash: str, by: str) -> str:
        self._store.accounts.set_password(self._account(name), password_hash)
        self._record(by, "change_password", detail=name)
        return f"{name} has a new password, and is signed out everywhere."

    def remove_account(self, name: str, by: str) -> str:
        self._store.accounts.remove(self._account(name))
        self._record(by, "remove_account", detail=name)
        return f"{name} is removed, and is signed out everywhere."

    def accounts(self) -> list[str]:
        return self._store.accounts.names()

    def audit(self, patient: str | None, by: str | None) -> list[Row]:
        return [deed._asdict() | {"time": self._iso(deed.time)} for deed in self._store.audit.find(patient, by)]

    def _record(self, by: str, action: str, detail: str) -> None:
        self._store.audit.record(Deed(self._clock(), by, action, detail=detail))

    def _account(self, name: str) -> str:
        if not self._store.accounts.find(name):
            raise ConfigError(f"there is no account {name!r}; `circadiand clinic user list` lists them")
        return name

    def _alert_row(self, entry: Entry) -> Row:
        resolution = entry.message(resolution=True) if entry.resolved else None
        alert, cover = entry.message(), self._store.alerts.get(entry.patient, entry.covered_by)
        if cover and cover.acknowledged_at and not entry.acknowledged_at:
            # This is not stored, because the alert must still page if it outlives the one that covers it.
            entry = entry._replace(acknowledged_at=cover.acknowledged_at, acknowledged_by=cover.acknowledged_by)
        return alert.model_dump(mode="json", exclude_unset=True) | {
            "state": entry.stage,
            "severity": alert.grade,
            "covered_by": entry.covered_by,
            "note": _note(entry),
            "received": self._iso(entry.received_at),
            "delivered": self._iso(entry.delivered_at),
            "escalated": self._iso(entry.escalated_at),
            "acknowledged": self._iso(entry.acknowledged_at),
            "acknowledged_by": entry.acknowledged_by,
            "snoozed_until": self._iso(entry.snoozed_until) if entry.is_snoozed(self._clock()) else None,
            "outcome": entry.outcome,
            "resolution": resolution and resolution.summary,
        }

    def _iso(self, moment: float | None) -> str | None:
        return None if moment is None else iso(int(moment), self._dispatcher.zone)


def _is_untold(entry: Entry) -> bool:
    discharged = entry.message(resolution=True).reason == "discharged"
    return not (
        entry.delivered_at or entry.acknowledged_at or entry.quiet in ("routine", "covered", "paused") or discharged
    )


def _note(entry: Entry) -> str | None:
    if entry.forgotten_at and not entry.resolved:
        return "no longer followed by the gateway"
    return f"part of {entry.covered_by}" if entry.covered_by else entry.quiet


@contextmanager
def as_staff(settings: ClinicSettings, *, create: bool = False) -> Iterator[Staff]:
    with open_clinic_store(settings.state_dir, as_daemon=False, create=create) as store, store.transaction():
        yield Staff(Dispatcher(store, settings))
