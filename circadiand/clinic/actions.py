"""The work of the `circadiand clinic` subcommands, with which staff list and acknowledge alerts and send commands.

They work directly on the clinic's database, so its daemon need not be running. The daemon later sends what they have
queued.
"""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from pydantic import ValidationError

from circadiand import messages
from circadiand.clinic.alerts import GATEWAY_SILENT, OWN_KINDS, Entry
from circadiand.clinic.commands import new_command
from circadiand.clinic.desk import Desk
from circadiand.clinic.store import open_clinic_store
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import ConfigError
from circadiand.times import iso

Row = dict[str, object]


class Staff:
    def __init__(self, desk: Desk, clock: Callable[[], float] = time.time) -> None:
        self._clock = clock
        self._desk = desk
        self._store = desk.store

    def patients(self) -> list[Row]:
        rows: list[Row] = []
        for patient in self._store.patients.all():
            status, state = patient.details, "discharged" if patient.discharged else patient.state or "never heard"
            rows.append(
                {
                    "patient": patient.id,
                    "gateway": state if patient.id in self._desk.share else "owned elsewhere",
                    "last_heard": self._iso(patient.heard_at),
                    "last_reading": status and status.last_reading and status.last_reading.isoformat(),
                    "ri": status and status.ri,
                    "baseline_ri": status and status.baseline_ri,
                    "open_alerts": len(self._store.alerts.open(patient.id)),
                }
            )
        return rows

    def alerts(self, patient: str | None, *, resolved_too: bool) -> list[Row]:
        """List alerts.

        By default these are the open ones, and resolved ones that never reached anyone but should have.
        """
        if patient is not None:
            self._known(patient)
        return [
            self._alert_row(entry)
            for entry in self._store.alerts.all()
            if patient in (None, entry.patient) and (resolved_too or not entry.resolved or _is_untold(entry))
        ]

    def commands(self, patient: str | None) -> list[Row]:
        return [
            json.loads(sent.payload) | {"outcome": sent.refusal or ("done" if sent.answered_at else "waiting")}
            for sent in self._store.commands.of(patient and self._known(patient))
        ]

    def acknowledge(self, alert_id: str, by: str, patient: str | None = None) -> str:
        entries = [entry for entry in self._store.alerts.named(alert_id) if patient in (None, entry.patient)]
        if not entries:
            whose = "" if patient is None else f" for {patient!r}"
            raise ConfigError(f"there is no alert {alert_id!r}{whose}; `circadiand clinic alerts` lists them")
        if len(entries) > 1:  # an id starts with its patient's, and those may hold hyphens
            owners = " and ".join(entry.patient for entry in entries)
            raise ConfigError(f"{owners} each have an alert {alert_id!r}; say whose with --patient")
        (entry,) = entries
        if entry.acknowledged_at:
            return f"{alert_id} was acknowledged already, by {entry.acknowledged_by}."
        command = self._command(entry.patient, by, type="acknowledge", alert=alert_id)
        self._store.alerts.acknowledge(entry, by, self._clock())
        if entry.kind not in OWN_KINDS and entry.patient in self._desk.share:
            self._store.commands.add(command)
        return f"{alert_id} is acknowledged."

    def send(self, patient: str, by: str, **fields: object) -> str:
        if patient not in self._desk.share:
            raise ConfigError(f"{patient!r} is not one of this clinic's patients; give the --config of the one that is")
        self._store.commands.add(self._command(self._known(patient), by, **fields))
        return f"Recorded. It is sent until the gateway of {patient} confirms it; see `circadiand clinic commands`."

    def discharge(self, patient: str) -> str:
        self._store.patients.discharge(self._known(patient))
        self._desk.close_own(patient, GATEWAY_SILENT, "discharged", "The patient has been discharged.", self._clock())
        return f"The silence of {patient} raises nothing from now on, unless their gateway is heard again."

    def _command(self, patient: str, by: str, **fields: object) -> messages.Command:
        try:
            return new_command(patient, by, self._desk.moment(self._clock()), **fields)
        except ValidationError as error:
            raise ConfigError(messages.describe(error)) from None

    def _known(self, patient: str) -> str:
        known = [found.id for found in self._store.patients.all()]
        if patient not in known:
            close = get_close_matches(patient, known, n=1)
            remedy = f"did you mean {close[0]}?" if close else "a new one is listed under patients, or is heard first"
            raise ConfigError(f"there is no patient {patient!r}; {remedy}")
        return patient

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
            "resolution": resolution and resolution.summary,
        }

    def _iso(self, moment: float | None) -> str | None:
        return None if moment is None else iso(int(moment), self._desk.zone)


def _is_untold(entry: Entry) -> bool:
    return not (entry.delivered_at or entry.acknowledged_at or entry.quiet in ("routine", "covered"))


def _note(entry: Entry) -> str | None:
    if entry.forgotten_at and not entry.resolved:
        return "no longer followed by the gateway"
    return f"part of {entry.covered_by}" if entry.covered_by else entry.quiet


@contextmanager
def at_the_desk(settings: ClinicSettings) -> Iterator[Staff]:
    with open_clinic_store(settings.state_dir, as_daemon=False) as store, store.transaction():
        yield Staff(Desk(store, settings))
