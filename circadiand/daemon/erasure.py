"""Erases the patient from a gateway, and keeps its daemon idle from then until it is given a new enrolment.

An erasure is ordered by writing `store.erasing`'s marker, after which the running gateway stops. `service` calls
`finish_erasure` before it opens a gateway, so the same steps follow a command, a crash and a restart.
"""

import asyncio
import hashlib
import logging
import os
from contextlib import suppress
from pathlib import Path

from circadiand import messages
from circadiand.config.devices import FolderDevice
from circadiand.config.settings import Settings
from circadiand.errors import DeliveryError
from circadiand.store.database import locked
from circadiand.store.erasing import Marker, read_marker, remove_recordings, remove_state, write_marker
from circadiand.supervision import ServiceManager, side_by_side
from circadiand.times import HOUR

log = logging.getLogger(__name__)

_BACKUPS = Path("/var/backups/circadiand")  # where the installer puts them


class ErasureOrdered(Exception):
    """Stops the running gateway, so that its store can be removed."""


def enrolment_digest(settings: Settings) -> str:
    """It covers the broker's password, which a new enrolment changes and which keeps the id from being guessed."""
    password = settings.mqtt.password.get_secret_value() if settings.mqtt and settings.mqtt.password else ""
    return hashlib.sha256(f"{settings.patient.id} {settings.patient.first_instant} {password}".encode()).hexdigest()


def order_erasure(settings: Settings, command: messages.Erase) -> str | None:
    """Write the marker, or return the reason for refusing the command."""
    ordered_at, last = command.time.timestamp(), read_marker(settings.state_dir)
    if ordered_at < settings.patient.first_instant or (last and ordered_at <= last.ordered_at):
        return "it was given before this enrolment began; if it is meant, run `circadiand erase` on the gateway"
    marker = Marker(stage="ordered", enrolment=enrolment_digest(settings), command=command.id, ordered_at=ordered_at)
    write_marker(settings.state_dir, marker)
    return None


def watched_folders(settings: Settings) -> dict[str, Path]:
    return {str(device.name): device.path for device in settings.devices if isinstance(device, FolderDevice)}


def wipe(settings: Settings, marker: Marker) -> Marker:
    """Carry out an erasure that is ordered. Hold the folder's lock meanwhile."""
    state_dir, stuck = settings.state_dir, remove_recordings(settings.state_dir, watched_folders(settings))
    if marker.left is None:  # this is saved first, since the list of recordings goes with the store
        write_marker(state_dir, marker := marker.model_copy(update={"left": stuck}))
    remove_state(state_dir)
    write_marker(state_dir, marker := marker.model_copy(update={"stage": "wiped"}))
    return marker


def what_is_left(settings: Settings, marker: Marker) -> str:
    has_loggers = len(watched_folders(settings)) < len(settings.devices)
    left = [
        *(marker.left or ()),
        *["data still on the loggers"] * has_loggers,
        *["what the gateway wrote straight to InfluxDB"] * (settings.influxdb is not None),
        f"the backups in {_BACKUPS}, and any others" if os.path.lexists(_BACKUPS) else "any backups",
        "the configuration",
        "the system journal",
    ]
    return f"Not removed: {'; '.join(left)}."


async def finish_erasure(settings: Settings, manager: ServiceManager) -> None:
    """Finish any erasure that has been ordered. It returns only if these settings are of a later enrolment."""
    marker = read_marker(settings.state_dir)
    if marker is None or marker.stage == "over":
        return
    with locked(settings.state_dir):
        if marker.stage == "ordered":
            marker = await asyncio.to_thread(wipe, settings, marker)
        if marker.enrolment != enrolment_digest(settings):
            write_marker(settings.state_dir, Marker(stage="over", ordered_at=marker.ordered_at))
            return
        log.warning("the patient has been erased; idle until restarted with a new enrolment")
        manager.ready()
        await side_by_side(_tell_clinic(settings, marker), _feed_watchdog(manager))


async def _feed_watchdog(manager: ServiceManager) -> None:
    while True:
        manager.progress()
        await asyncio.sleep(min(manager.feed_seconds, HOUR))


async def _tell_clinic(settings: Settings, marker: Marker) -> None:
    """Try until the clinic has been told. After that, one connection at each start answers a repeat of the command."""
    if settings.mqtt is None:
        return
    from circadiand.sinks.farewell import Farewell

    def told() -> None:
        marker.stage, marker.command = "told", None
        write_marker(settings.state_dir, marker)

    farewell, seconds = Farewell(settings.mqtt, settings.patient.id, what_is_left(settings, marker)), 1
    while True:
        with suppress(DeliveryError):
            await (farewell.answer_repeats() if marker.stage == "told" else farewell.say(marker.command, told))
        if marker.stage == "told":
            return
        # The pauses grow long, because the credential may have been revoked for good.
        await asyncio.sleep(seconds := min(2 * seconds, HOUR))
