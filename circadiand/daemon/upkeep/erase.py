"""Erases the patient from a gateway, for `circadiand erase`. A daemon that is running is asked to do its part."""

import asyncio
import os
import sqlite3
import time
from contextlib import suppress
from pathlib import Path

from circadiand.config.settings import Settings
from circadiand.daemon.erasure import enrolment_digest, watched_folders, what_is_left, wipe
from circadiand.errors import DeliveryError, StoreError
from circadiand.sinks.farewell import Farewell
from circadiand.store.database import in_use, locked
from circadiand.store.erasing import Marker, read_marker, remove_recordings, write_marker
from circadiand.store.meta import Meta
from circadiand.store.salvage import read_anyhow
from circadiand.store.store import FILE_NAME

_WIPE_SECONDS = 120  # the daemon first finishes the step that it is scoring
_BROKER_SECONDS = 10
_STATUS_LEFT = "The broker could not be reached, so it may still hold this gateway's last status."


def stored_patient(settings: Settings) -> str:
    """Whose data the state folder holds. It is not the configured patient's if the next has been set up too early."""
    if not os.access(settings.state_dir, os.W_OK | os.R_OK):
        raise StoreError(f"state_dir {settings.state_dir} is missing or cannot be written; check it, or use sudo")
    with suppress(sqlite3.Error), read_anyhow(settings.state_dir / FILE_NAME) as db:
        return Meta(db).get("patient.id") or settings.patient.id
    return settings.patient.id


def erase_patient(settings: Settings) -> list[str]:
    """Returns what could not be removed, in sentences."""
    state_dir, marker = settings.state_dir, read_marker(settings.state_dir)
    is_configured, running = stored_patient(settings) == settings.patient.id, in_use(state_dir)
    if marker is None or marker.stage == "over" or (state_dir / FILE_NAME).exists():
        marker = Marker(
            stage="ordered",
            enrolment=enrolment_digest(settings) if is_configured else "",
            ordered_at=marker.ordered_at if marker else 0,
            # This is not left to the daemon, whose service may only read the watched folders.
            left=remove_recordings(state_dir, watched_folders(settings)),
        )
        write_marker(state_dir, marker)
    if running:
        if not _reaches(state_dir, ("wiped", "told"), _WIPE_SECONDS):
            raise StoreError("the daemon has not erased its store yet; restart it, and it will do so first")
        told = settings.mqtt is None or _reaches(state_dir, ("told",), _BROKER_SECONDS)
    else:
        with locked(state_dir):
            marker = wipe(settings, marker) if marker.stage == "ordered" else marker
            told = marker.stage == "told" or (is_configured and _withdraw_status(settings))
        with suppress(OSError):  # a lock that root has made would shut the daemon out
            os.chown(state_dir / "lock", state_dir.stat().st_uid, -1, follow_symlinks=False)
    return [what_is_left(settings, marker), *[_STATUS_LEFT] * (not told)]


def _reaches(state_dir: Path, stages: tuple[str, ...], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while (marker := read_marker(state_dir)) is None or marker.stage not in stages:
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
    return True


def _withdraw_status(settings: Settings) -> bool:
    try:
        if settings.mqtt:
            asyncio.run(Farewell(settings.mqtt, settings.patient.id).withdraw_status())
    except DeliveryError:
        return False
    return True
