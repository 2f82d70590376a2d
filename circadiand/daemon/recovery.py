"""Replaces a damaged store with what can still be read of it, and raises an alert that says so.

`service` calls this and then goes on monitoring; `circadiand restore` uses it too. The work on the files is in
`store.damage`.
"""

import logging
import secrets
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from circadiand.alerts.lifecycle import id_stem
from circadiand.config.devices import DeviceSettings, FolderDevice
from circadiand.daemon.clock import GatewayClock
from circadiand.engine.outputs import alert_point
from circadiand.records import AlertEvent, Finding
from circadiand.store.damage import replacing
from circadiand.store.store import Store

log = logging.getLogger(__name__)

STORE_DAMAGED = "store_damaged"
_WHOLE = "Its readings and alerts were saved, and monitoring goes on."
_PARTIAL = (
    "Monitoring goes on, but some earlier data could not be read. The baseline may have changed or begun again, "
    "so a decline may be missed, and earlier alerts may not be closed."
)


def rereadable(devices: Iterable[DeviceSettings]) -> list[str]:
    """The names of the devices whose data can be read again from the start, which are the watched folders."""
    return [str(device.name) for device in devices if isinstance(device, FolderDevice)]


def replace_damaged(state_dir: Path, patient: str, folders: list[str], progress: Callable[[], None]) -> Path:
    """Replace the store, and return the folder to which the damaged files were moved."""
    with replacing(state_dir, folders, progress) as (store, salvage, aside):
        whole, now = salvage.whole and salvage.readings > 0, GatewayClock().at_least(store.journal.last_time())
        summary = (
            f"The home gateway's store was damaged and has been set aside. {_WHOLE if whole else _PARTIAL} "
            "Please tell whoever looks after the gateway: its memory card may be failing."
        )
        close_damage_alerts(store, now, "superseded", "The store has been damaged again.")
        # The id gets a random ending, because the record of the ids already used may have been lost.
        alert_id = f"{id_stem(patient, STORE_DAMAGED, now)}-{secrets.token_hex(2)}"
        details = Finding(now, summary, {"readings_saved": salvage.readings, "all_saved": whole})
        record(store, AlertEvent(alert_id, STORE_DAMAGED, "raised", details))
    log.error("the damaged store is now in %s; %d readings were saved from it", aside, salvage.readings)
    return aside


def close_damage_alerts(store: Store, now: int, reason: str, summary: str, stage: str | None = None) -> bool:
    """Resolve the open `store_damaged` alerts, or only those at `stage`. Returns whether there were any."""
    stages = store.alerts.stages()
    alerts = [alert for alert in store.alerts.open() if alert.kind == STORE_DAMAGED]
    alerts = [alert for alert in alerts if stage in (None, stages[alert.id])]
    for alert in alerts:
        ending = Finding(max(now, alert.finding.time), summary, {"reason": reason})
        record(store, replace(alert, state="resolved", finding=ending))
    return bool(alerts)


def record(store: Store, event: AlertEvent) -> None:
    """Store an alert event, and queue it for both the clinic and InfluxDB."""
    store.alerts.add(event)
    store.results.add(alert_point(event))
