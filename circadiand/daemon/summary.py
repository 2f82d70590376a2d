"""Sums up, from the store, how a gateway and its patient are.

The summaries go into the MQTT status message, the output of `circadiand status`, and the heartbeat in InfluxDB from
which Grafana lists the ward's patients.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from zoneinfo import ZoneInfo

from circadiand.alerts.kinds import is_of_health
from circadiand.drivers.base import DeviceStatus
from circadiand.engine.outputs import alert_message
from circadiand.messages import COMMAND_TYPES, LARGEST_MESSAGE_BYTES, PLAN_COMMANDS
from circadiand.records import AlertEvent, Scalar
from circadiand.store.store import Store
from circadiand.times import iso

_DAY_KEYS = ("date", "ri", "baseline_ri", "baseline_days")
# The parts of `concern`, by which the ward's list is sorted: a health alert, any other alert or fault, and the fall in
# RI in hundredths. Each outweighs all that follow it together. Grafana's query adds 200 for a silent gateway.
_HEALTH_CONCERN, _OTHER_CONCERN, _MOST_RI_CONCERN = 400, 100, 99


def stored_status(store: Store, zone: ZoneInfo) -> dict[str, object]:
    last_reading, day = store.journal.last_time(), store.results.latest("day")
    hour, stages = store.results.latest("hour"), store.alerts.stages()
    return {
        "last_reading": None if last_reading is None else iso(last_reading, zone),
        **{key: day.fields.get(key) if day else None for key in _DAY_KEYS},
        "ri_live": hour.fields.get("ri_live") if hour else None,
        "open_alerts": list(stages),
        "alert_stages": stages,
        "raised_alerts": _raised_alerts(store, zone),
        "pending_alerts": len(store.alerts.undelivered()),
        "plan_commands": store.commands.count(PLAN_COMMANDS),
        "understands": list(COMMAND_TYPES),
    }


def _raised_alerts(store: Store, zone: ZoneInfo) -> list[Mapping[str, Scalar | None]]:
    """The open alerts in full, in case the clinic has lost them. They may take up half of the largest message."""
    patient, room = str(store.meta.get("patient.id")), LARGEST_MESSAGE_BYTES // 2
    carried: list[Mapping[str, Scalar | None]] = []
    for alert in store.alerts.open():
        message = alert_message(alert, patient, zone)
        if (size := len(json.dumps(message))) <= room:
            carried.append(message)
            room -= size
    return carried


def device_status(known: Mapping[str, Scalar], zone: ZoneInfo) -> dict[str, object]:
    contact = known.get("last_contact")
    unknown = {**asdict(DeviceStatus()), "set_aside": 0, "set_aside_reason": None}
    return {**unknown, **known, "last_contact": None if contact is None else iso(int(contact), zone)}


def heartbeat_fields(store: Store, problems: Mapping[str, str]) -> dict[str, Scalar]:
    """This patient's row in Grafana's list of the ward. Unknown fields are left out."""
    latest, alerts = store.results.latest("day"), store.alerts.open()
    paging = [alert for alert in alerts if not alert.finding.details.get("routine")]
    day = latest.fields if latest else {}
    alerts.sort(key=lambda alert: (_is_health(alert), alert.finding.time), reverse=True)
    fall = float(day["baseline_ri"]) - float(day["ri"]) if day.keys() >= {"ri", "baseline_ri"} else 0
    concern = (
        _HEALTH_CONCERN * any(map(_is_health, paging))
        + _OTHER_CONCERN * ("engine" in problems or not all(map(_is_health, paging)))
        + min(max(round(100 * fall), 0), _MOST_RI_CONCERN)
    )
    fields: dict[str, Scalar | None] = {
        **{key: day.get(key) for key in (*_DAY_KEYS, "dichotomy")},
        "last_reading": store.journal.last_time(),
        "concern": concern,
        "open_alerts": len(alerts),
        "unacknowledged_alerts": _count_unacknowledged(paging, store.alerts.stages()),
        "alert_kinds": ", ".join(dict.fromkeys(alert.kind for alert in alerts)),
        "alert_summary": alerts[0].finding.summary if alerts else "",
        "failing_parts": ", ".join(sorted(problems)),
    }
    return {name: value for name, value in fields.items() if value is not None}


def _is_health(alert: AlertEvent) -> bool:
    return is_of_health(alert.kind)


def _count_unacknowledged(alerts: Sequence[AlertEvent], stages: Mapping[str, str]) -> int:
    """Acknowledging an open alert covers those that are part of it."""
    known = {alert_id for alert_id, stage in stages.items() if stage == "acknowledged"}
    return sum(known.isdisjoint((alert.id, alert.finding.details.get("part_of"))) for alert in alerts)


def disk_problems(fault: str) -> dict[str, str]:
    """The problems to report while the disk fails.

    The gateway could not store an alert of its own, so it reports its engine as failing, for which the clinic raises
    one.
    """
    return {"disk": fault, "engine": "nothing can be scored until the disk takes writes again"}


def stored_problems(store: Store) -> dict[str, str]:
    """What was wrong with each part when the daemon last recorded it."""
    return dict(json.loads(store.meta.get("problems") or "{}"))


def record_problems(store: Store, problems: Mapping[str, str]) -> None:
    if problems != stored_problems(store):
        store.meta.set("problems", json.dumps(problems))
