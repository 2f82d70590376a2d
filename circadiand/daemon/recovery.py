"""A damaged store is set aside, monitoring goes on with what could be read of it, and the care team is told."""

import logging
import secrets
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from circadiand.alerts.lifecycle import id_stem, open_alerts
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
    return [str(device.name) for device in devices if isinstance(device, FolderDevice)]


def replace_damaged(state_dir: Path, patient: str, folders: list[str], progress: Callable[[], None]) -> Path:
    """Returns where the damaged files now are."""
    with replacing(state_dir, folders, progress) as (store, salvage, aside):
        whole, now = salvage.whole and salvage.readings > 0, GatewayClock().at_least(store.journal.last_time())
        summary = (
            f"The home gateway's store was damaged and has been set aside. {_WHOLE if whole else _PARTIAL} "
            "Please tell whoever looks after the gateway: its memory card may be failing."
        )
        close_damage_alerts(store, now, "superseded", "The store has been damaged again.")
        # The store that would have known the ids already used may be unreadable.
        alert_id = f"{id_stem(patient, STORE_DAMAGED, now)}-{secrets.token_hex(2)}"
        details = Finding(now, summary, {"readings_saved": salvage.readings, "all_saved": whole})
        record(store, AlertEvent(alert_id, STORE_DAMAGED, "raised", details))
    log.error("the damaged store is now in %s; %d readings were saved from it", aside, salvage.readings)
    return aside


def close_damage_alerts(store: Store, now: int, reason: str, summary: str, stage: str | None = None) -> bool:
    """Those at that stage, or all. Returns whether there were any."""
    stages = store.alerts.stages()
    alerts = [alert for alert in open_alerts(store.alerts.events()) if alert.kind == STORE_DAMAGED]
    alerts = [alert for alert in alerts if stage in (None, stages[alert.id])]
    for alert in alerts:
        ending = Finding(max(now, alert.finding.time), summary, {"reason": reason})
        record(store, replace(alert, state="resolved", finding=ending))
    return bool(alerts)


def record(store: Store, event: AlertEvent) -> None:
    store.alerts.add(event)
    store.results.add(alert_point(event))
