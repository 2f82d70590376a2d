"""Merges a backup into the gateway's store, for `circadiand restore`. Nothing newer than the backup is lost."""

import os
from pathlib import Path
from typing import NamedTuple

from circadiand.clinic.setup.places import hand_over
from circadiand.daemon.clock import GatewayClock
from circadiand.daemon.plan import keep_what_was_told
from circadiand.daemon.recovery import close_damage_alerts, replace_damaged, rereadable
from circadiand.daemon.upkeep.outline import PatientOutline
from circadiand.errors import StoreError
from circadiand.store import schema
from circadiand.store.damage import inspect, verdict
from circadiand.store.database import refuse_newer, snapshot
from circadiand.store.faults import DamageError
from circadiand.store.files import refuse_state_file
from circadiand.store.meta import Meta
from circadiand.store.store import open_store


class Restored(NamedTuple):
    readings: int
    set_aside: Path | None


def restore_backup(outline: PatientOutline, backup: Path) -> Restored:
    state_dir, patient, folders = outline.state_dir, outline.patient, rereadable(outline.devices)
    refuse_state_file(backup, state_dir)
    if not os.path.isfile(backup):  # noqa: PTH113 - never raises
        raise StoreError(f"{backup} is not a file that can be read; give one that `circadiand backup` wrote")
    with snapshot(backup, schema.APPLICATION_ID) as source:
        refuse_newer(str(backup), source.execute("PRAGMA user_version").fetchone()[0], len(schema.MIGRATIONS))
        if (found := verdict(source)) != "ok":
            raise StoreError(f"{backup} is damaged: {found}; use an earlier backup")
        owner = Meta(source).get("patient.id"), Meta(source).get("patient.timezone")
        if owner != (patient.id, patient.timezone):
            raise StoreError(f"{backup} is of {owner[0]} in {owner[1]}, not of {patient.id} in {patient.timezone}")
        try:
            set_aside = _make_sound(outline, folders)
            with open_store(state_dir, patient.id, patient.timezone) as store, store.transaction():
                salvage = store.salvage(source, folders)
                keep_what_was_told(store)
                now = GatewayClock().at_least(store.journal.last_time())
                close_damage_alerts(store, now, "restored", "The gateway's store has been restored from a backup.")
        finally:
            hand_over(state_dir)
    return Restored(salvage.readings, set_aside)


def _make_sound(outline: PatientOutline, folders: list[str]) -> Path | None:
    """Replace the store if it is damaged, and in that case return where the damaged files went."""
    try:
        with open_store(outline.state_dir, outline.patient.id, outline.patient.timezone):
            inspect(outline.state_dir)
    except DamageError:
        return replace_damaged(outline.state_dir, outline.patient.id, folders, lambda: None)
    return None
