"""Decides what the clinic does with gateways' alerts and statuses, and raises the clinic's own alerts.

`intake` hands in each message, and `service` calls `review` every second. The clinic raises `gateway_silent` for a
gateway that is not heard or cannot alert, and `broker_unreachable` when it has lost the broker. The dispatcher leaves
pushes to `paging` and disagreements to `reconcile`. Call its methods inside a transaction.
"""

import secrets
from datetime import datetime
from zoneinfo import ZoneInfo

from circadiand.alerts.lifecycle import id_stem
from circadiand.clinic.alerts import BROKER_UNREACHABLE, GATEWAY_SILENT, OWN_KINDS
from circadiand.clinic.paging import Pager
from circadiand.clinic.patients import Patient, fault_in
from circadiand.clinic.reconcile import Reconciler
from circadiand.clinic.share import Share
from circadiand.clinic.store import ClinicStore
from circadiand.config.clinic import ClinicSettings
from circadiand.errors import MessageError
from circadiand.messages import Alert, State, Status
from circadiand.times import MINUTE, local, moment_text, zone_named

EVERYONE = "all-patients"  # stands for the patient in an alert that concerns them all
# The time that gateways get to be heard after the clinic reconnects, or the broker to return.
_RECONNECTION_SECONDS = 5 * MINUTE


class Dispatcher:
    def __init__(self, store: ClinicStore, settings: ClinicSettings) -> None:
        self.store = store
        self.zone: ZoneInfo = zone_named(settings.timezone)
        self.share = Share(settings)
        self._settings = settings
        self.pager = Pager(store, settings)
        self._reconciler = Reconciler(store, self.pager, self.moment)
        self.targets = self.pager.targets

    def start(self, now: float) -> None:
        self.store.alerts.retarget(self.targets)
        for patient in self._settings.patients:
            self.store.patients.watch(patient, now)
        for known in self.store.patients.all():
            if known.id not in self.share:
                summary = "Another clinic process now watches this gateway."
                self.close_own(known.id, GATEWAY_SILENT, "moved", summary, now)

    def take_alert(self, alert: Alert, now: float) -> bool:
        """Store an alert event from a gateway. Returns False for a repeat."""
        if alert.kind in OWN_KINDS or not alert.id.startswith(f"{alert.patient}-{alert.kind}-"):
            raise MessageError("its id or kind is not one that this gateway could have made")
        self.store.patients.watch(alert.patient, now)
        return self.pager.take(alert, now)

    def take_status(self, status: Status, now: float, *, retained: bool) -> None:
        known = self.store.patients.get(status.patient)
        if self.store.patients.take_status(status, now, retained=retained):
            summary = "The gateway is working and in touch again."
            self.close_own(status.patient, GATEWAY_SILENT, "recovered", summary, now)
        if status.state == "online":
            self._reconciler.compare(status, known.details if known else None, now, retained=retained)

    def review(self, now: float, *, connected: bool, for_seconds: float) -> None:
        """Raise the alerts and reminders that have become due.

        `for_seconds` is how long the clinic has been connected to the broker or, if it is not, disconnected.
        """
        limit = self._settings.silent_minutes * MINUTE
        if connected:
            summary = "The clinic is connected to the broker again."
            self.close_own(EVERYONE, BROKER_UNREACHABLE, "recovered", summary, now)
        if for_seconds >= min(limit, _RECONNECTION_SECONDS):
            if not connected:
                summary = (
                    "The clinic cannot reach its MQTT broker, so no alert can arrive. Please tell its administrator."
                )
                self._raise_own(EVERYONE, BROKER_UNREACHABLE, summary, now)
            for patient in self.store.patients.unsound(now - limit, GATEWAY_SILENT) if connected else ():
                if patient.id in self.share:
                    self._raise_own(patient.id, GATEWAY_SILENT, self._silence(patient), now)
        self.pager.chase(now)

    def close_own(self, patient: str, kind: str, reason: str, summary: str, now: float) -> None:
        """Resolve the patient's open alert of one of the kinds that the clinic itself raises."""
        for entry in self.store.alerts.open(patient):
            if entry.kind == kind:
                ending = self._own(patient, entry.id, kind, "resolved", summary, now)
                self.pager.take(ending.model_copy(update={"reason": reason}), now)

    def moment(self, now: float) -> datetime:
        return local(int(now), self.zone)

    def _silence(self, patient: Patient) -> str:
        since, status = moment_text(int(patient.sound_at), self.zone), patient.details
        if status and patient.state == "online" and (fault := fault_in(status)):
            return f"The home gateway has not been able to alert since {since}: {fault}. Please contact the patient."
        heard = (
            f"has not been heard since {since}" if patient.heard_at else f"has not been heard; watching began {since}"
        )
        return (
            f"The home gateway {heard}, so no alert can arrive from it. Please check that the patient is well, "
            "and that the gateway has power and internet."
        )

    def _raise_own(self, patient: str, kind: str, summary: str, now: float) -> None:
        if not any(entry.kind == kind for entry in self.store.alerts.open(patient)):
            alert_id = f"{id_stem(patient, kind, int(now))}-{secrets.token_hex(2)}"
            self.pager.take(self._own(patient, alert_id, kind, "raised", summary, now), now)

    def _own(self, patient: str, alert_id: str, kind: str, state: State, summary: str, now: float) -> Alert:
        time = self.moment(now)
        return Alert(type="alert", patient=patient, id=alert_id, kind=kind, state=state, time=time, summary=summary)
