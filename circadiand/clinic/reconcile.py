"""Brings the clinic and a gateway back into agreement after either has lost some of its store.

The dispatcher calls `Reconciler.compare`, inside a transaction, with each status of an online gateway. A status lists
the gateway's open alerts, and counts the courses and resets that it holds.

- An alert that is open only at the gateway is opened here.
- An alert that is open only here is handed back, and the gateway follows it again or repeats its resolution.
- An acknowledgement that only one end has is given to the other.
- A gateway that has lost a course or a reset is sent them all again. It drops those that it has, by their ids.
"""

import logging
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime

from circadiand import messages
from circadiand.alerts.kinds import severity_of
from circadiand.clinic.alerts import OWN_KINDS, Entry
from circadiand.clinic.commands import BY_CLINIC, new_command
from circadiand.clinic.paging import Pager
from circadiand.clinic.store import ClinicStore
from circadiand.messages import Alert, Status
from circadiand.times import HOUR

log = logging.getLogger(__name__)

# A reinstalled gateway may find an alert again by itself, once it has read its files. This gives it time to.
PATIENCE_SECONDS = HOUR
_BY_UNKNOWN = "someone, according to the gateway"
_ID_AFTER_PATIENT = re.compile(r"(?P<kind>[a-z_]{1,40})-(?P<time>\d{8}T\d{4}Z)?")
_TEXT_LOST = "The home gateway has this alert open, and the clinic had no record of it. Its full text is not known."
_FORGOTTEN = "The home gateway no longer lists this alert. If the fault goes on, it will be raised again."


class Reconciler:
    def __init__(self, store: ClinicStore, pager: Pager, moment: Callable[[float], datetime]) -> None:
        self._alerts = store.alerts
        self._commands = store.commands
        self._pager = pager
        self._moment = moment  # turns Unix seconds into the clinic's local time

    def compare(self, status: Status, previous: Status | None, now: float, *, retained: bool) -> None:
        """Act on the differences between a gateway's status and the clinic's records.

        `previous` is the last status that said online. A status that the broker has retained may be of any age, so it
        opens and closes no alert.
        """
        if previous and previous.plan_commands is None and status.plan_commands is not None:
            # The gateway has been upgraded, and now understands what it refused before.
            for entry in self._alerts.open(status.patient):
                self._alerts.change(entry, asked=None)
        lost_alerts = not retained and "open_alerts" in status.model_fields_set and self._compare_alerts(status, now)
        if status.plan_commands is None:
            lost_plan = lost_alerts or (previous is not None and _has_gone_back(previous, status))
        else:
            # The earlier count matters when the gateway also holds commands that this store has lost.
            earlier = (previous and previous.plan_commands) or 0
            lost_plan = status.plan_commands < max(earlier, self._commands.count_plan(status.patient))
        if lost_plan and (count := self._commands.send_plan_again(status.patient)):
            log.warning("%s may have lost commands, so %d are sent again", status.patient, count)

    def _compare_alerts(self, status: Status, now: float) -> bool:
        """Returns whether this is the first sign that the gateway has lost something."""
        held = {entry.id: entry for entry in self._alerts.open(status.patient) if entry.kind not in OWN_KINDS}
        lost = False
        for alert_id in dict.fromkeys(status.open_alerts):
            if entry := held.pop(alert_id, None):
                lost |= self._share_acknowledgement(entry, status, now)
            else:
                lost |= self._open(alert_id, status, now)
        if not status.pending_alerts:  # Otherwise their resolutions may be on the way.
            for entry in held.values():
                lost |= self._hand_back(entry, now)
        return lost

    def _open(self, alert_id: str, status: Status, now: float) -> bool:
        """Open an alert that only the gateway holds open. Returns whether the clinic had it as resolved."""
        resolved, stage = self._alerts.get(status.patient, alert_id), status.alert_stages.get(alert_id, "raised")
        if not resolved and stage == "raised" and status.pending_alerts:
            return False  # It is in the gateway's outbox, and will come by itself.
        if resolved and not resolved.doubted:
            # A gateway publishes one status at a time, so only the first after a resolution can be older than it.
            self._alerts.change(resolved, doubted=True)
            return False
        if not (named := _from_id(alert_id, status.patient, self._moment(now))):
            return False
        log.warning("alert %s is open at the gateway and was not open here", alert_id)
        alert = _from_status(named, status) or (resolved.message() if resolved and resolved.raised else named)
        if resolved:
            self._alerts.start_afresh(resolved)
        self._pager.take(alert, now)
        if stage == "acknowledged" and (entry := self._alerts.get(status.patient, alert_id)):
            self._alerts.acknowledge(entry, (resolved and resolved.acknowledged_by) or _BY_UNKNOWN, now)
        return resolved is not None

    def _share_acknowledgement(self, entry: Entry, status: Status, now: float) -> bool:
        """Pass on the acknowledgement of an alert that both ends hold open. Returns whether the gateway was sent it."""
        stage = status.alert_stages.get(entry.id)
        if entry.forgotten_at:
            entry = self._alerts.change(entry, forgotten_at=None, asked=None)
        if stage == "acknowledged" and not entry.acknowledged_at:
            self._alerts.acknowledge(entry, _BY_UNKNOWN, now)
        elif stage in ("raised", "delivered") and entry.acknowledged_at:
            if self._commands.any_waiting(entry.patient) or not self._may_ask(entry, "acknowledge", now):
                return False
            by = str(entry.acknowledged_by)
            self._ask(entry, new_command(entry.patient, by, self._moment(now), type="acknowledge", alert=entry.id))
            return True
        if entry.asked:
            self._alerts.change(entry, asked=None)
        return False

    def _hand_back(self, entry: Entry, now: float) -> bool:
        """Ask the gateway to adopt an alert that is open only here. Returns whether it was asked just now."""
        if self._may_ask(entry, "adopt", now):
            log.warning("alert %s is open here and not at the gateway, so it is handed back", entry.id)
            self._ask(entry, self._adoption(entry, now))
            return True
        asked = self._commands.get(entry.asked)
        if asked and asked.refusal and not entry.forgotten_at and now - (asked.answered_at or now) >= PATIENCE_SECONDS:
            self._give_up(entry, now)
        return False

    def _adoption(self, entry: Entry, now: float) -> messages.Command:
        raised = entry.message()
        if len(str(entry.raised).encode()) > messages.LARGEST_MESSAGE_BYTES // 2:
            # A gateway cannot reply to a command that is too large, and all later ones would wait behind it.
            raised = Alert(**raised.model_dump(include=set(Alert.model_fields), exclude_unset=True))
        fields = {"type": "adopt", "raised": raised, "acknowledged": entry.acknowledged_at is not None}
        return new_command(entry.patient, BY_CLINIC, self._moment(now), **fields)

    def _give_up(self, entry: Entry, now: float) -> None:
        """Deal with an alert that the gateway has refused to adopt, and so will never resolve.

        A technical alert is closed. One about the patient's health stays open, and people are told why.
        """
        raised = entry.message()
        if severity_of(entry.kind) == raised.grade == "technical":
            fields = raised.model_dump(include={"type", "patient", "id", "kind"})
            ending = Alert(**fields, state="resolved", time=self._moment(now), summary=_FORGOTTEN, reason="forgotten")
            self._pager.take(ending, now)
        else:
            self._alerts.change(entry, forgotten_at=now)
            self._pager.tell(entry, "forgotten")

    def _may_ask(self, entry: Entry, type_name: str, now: float) -> bool:
        """Whether to send this command. A refused one is not repeated; one that had no effect is, after a long wait."""
        asked = self._commands.get(entry.asked)
        if asked is None or asked.type != type_name:
            return True
        return asked.answered_at is not None and not asked.refusal and now - asked.answered_at >= PATIENCE_SECONDS

    def _ask(self, entry: Entry, command: messages.Command) -> None:
        self._commands.add(command)
        self._alerts.change(entry, asked=command.id)


def _has_gone_back(previous: Status, status: Status) -> bool:
    """Whether a gateway too old to count its commands seems to have lost data.

    A false alarm only has some commands sent again, and the gateway ignores repeats.
    """
    if previous.last_reading and (status.last_reading is None or status.last_reading < previous.last_reading):
        return True
    return (status.baseline_days or 0) < (previous.baseline_days or 0)


def _from_id(alert_id: str, patient: str, time: datetime) -> Alert | None:
    """As much of an alert as its id tells. None if the id is not one that this gateway could have made."""
    found = _ID_AFTER_PATIENT.match(alert_id, len(patient) + 1)
    if not alert_id.startswith(f"{patient}-") or not found or found["kind"] in OWN_KINDS:
        return None
    with suppress(ValueError):
        time = datetime.strptime(found["time"] or "", "%Y%m%dT%H%MZ").replace(tzinfo=UTC)
    return Alert(
        type="alert", patient=patient, id=alert_id, kind=found["kind"], state="raised", time=time, summary=_TEXT_LOST
    )


def _from_status(named: Alert, status: Status) -> Alert | None:
    """The whole of that alert, if the status carries it and it is sound."""
    alert = status.raised_alert(named.id)
    sound = alert and (alert.patient, alert.kind, alert.state) == (named.patient, named.kind, "raised")
    return alert if sound else None
