"""Reads a gateway's state from its store, and lays it out as text, for `circadiand status`."""

import json
import time
from typing import Any

from circadiand.daemon.summary import device_status, stored_problems, stored_status
from circadiand.daemon.upkeep.outline import Outline
from circadiand.records import BASELINE_DAYS
from circadiand.store.database import in_use
from circadiand.store.erasing import refuse_erased
from circadiand.store.store import read_store
from circadiand.times import iso, zone_named

Status = dict[str, Any]


def read_status(outline: Outline) -> Status:
    """The keys of the MQTT status, and more. A count for a server that is not configured is None."""
    refuse_erased(outline.state_dir)
    with read_store(outline.state_dir) as store:
        zone, day = zone_named(store.meta.get("patient.timezone") or "UTC"), store.results.latest("day")
        stages, (waiting, refused) = store.alerts.stages(), store.results.undelivered()
        unsent = min((stretch.first for stretch in store.results.for_clinic.unconfirmed()), default=None)
        return {
            "patient": store.meta.get("patient.id"),
            "running": in_use(outline.state_dir),
            **stored_status(store, zone),
            "ri_unknown_reason": day.fields.get("ri_unknown_reason") if day else "no day has ended yet",
            "baseline_days": day.fields.get("baseline_days") if day else 0,
            "baseline_days_needed": BASELINE_DAYS,
            "scoring": store.journal.is_behind(time.time()),
            "alerts": [
                {
                    "id": alert.id,
                    "kind": alert.kind,
                    "time": iso(alert.finding.time, zone),
                    "stage": stages[alert.id],
                    "summary": alert.finding.summary,
                }
                for alert in store.alerts.open()
            ],
            "devices": {
                device.name: device_status(json.loads(store.meta.get(f"device {device.name}") or "{}"), zone)
                for device in outline.devices
            },
            "problems": stored_problems(store),
            "servers": [name for name in ("influxdb", "mqtt") if getattr(outline, name) is not None],
            "pending_points": None if outline.influxdb is None else waiting,
            "refused_points": None if outline.influxdb is None else refused,
            "results_unsent_since": None if unsent is None else iso(unsent, zone),
        }


def status_text(status: Status) -> str:
    alerts = [f"{alert['id']} ({alert['stage']}): {alert['summary']}" for alert in status["alerts"]]
    problems = [f"{part}: {problem}" for part, problem in status["problems"].items()]
    unscored = "; some readings are not scored yet" * status["scoring"]
    sections = {
        "Patient": [status["patient"]],
        "Daemon": ["running" if status["running"] else "NOT RUNNING; the rest is as it was left"],
        "Last reading": [(status["last_reading"] or "none yet") + unscored],
        "Baseline": [_baseline(status)],
        "Latest RI": [_latest_ri(status)],
        "Open alerts": alerts or ["none"],
        "Devices": [_device(name, device) for name, device in status["devices"].items()],
        "Problems": problems or ["none"],
        "Undelivered": _undelivered(status),
    }
    return "\n".join(
        f"{'' if number else heading:<14}{line}"
        for heading, lines in sections.items()
        for number, line in enumerate(lines)
    )


def _baseline(status: Status) -> str:
    if status["baseline_ri"] is None:
        return f"{status['baseline_days']} of {status['baseline_days_needed']} valid days"
    if status["baseline_days"] < BASELINE_DAYS:
        return (
            f"provisional, from {status['baseline_days']} of {BASELINE_DAYS} days, with RI {status['baseline_ri']:.2f}"
        )
    return f"complete, with RI {status['baseline_ri']:.2f}"


def _latest_ri(status: Status) -> str:
    if status["ri"] is None:
        return f"unknown: {status['ri_unknown_reason']}"
    return f"{status['ri']:.2f}, for the day that began on {status['date']} at noon"


def _device(name: str, device: Status) -> str:
    facts = [f"last contact {device['last_contact']}" if device["last_contact"] else "no contact recorded"]
    if device["battery_percent"] is not None:
        facts.append(f"battery {device['battery_percent']}%")
    if device["set_aside"]:
        facts.append(f"{device['set_aside']} set aside ({device['set_aside_reason']})")
    return f"{name}: {', '.join(facts)}"


def _undelivered(status: Status) -> list[str]:
    alerts = f"alert events: {status['pending_alerts']}"
    lines = [alerts if "mqtt" in status["servers"] else f"{alerts}; with no mqtt section, alerts reach nobody"]
    if "influxdb" in status["servers"]:
        refused = f", of which {status['refused_points']} were refused" * bool(status["refused_points"])
        lines.append(f"InfluxDB points: {status['pending_points']}{refused}")
    if status["results_unsent_since"]:
        lines.append(f"results for the clinic: some from {status['results_unsent_since']} on")
    return lines
