"""Puts a clinic back as it was at a backup, for `circadiand clinic restore`.

The whole backup is unpacked and checked before any file is replaced, and those that are replaced are set aside. The
command's options say where the files go, and Mosquitto's configuration is written anew for this machine.
"""

import os
import shutil
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple

from circadiand.clinic import store as clinic
from circadiand.clinic.audit import Deed
from circadiand.clinic.broker import accounts, mosquitto
from circadiand.clinic.setup.places import Places, hand_over, write_file
from circadiand.clinic.upkeep import archive
from circadiand.clinic.upkeep.outline import Outline, moved_to
from circadiand.config.load import load
from circadiand.errors import ConfigError, StoreError
from circadiand.store.damage import verdict
from circadiand.store.database import locked, refuse_newer, snapshot
from circadiand.store.downloads import sync_to_disk

_SIDE_FILES = ("-wal", "-shm", "-journal")  # beside another database, they would damage it


class Restored(NamedTuple):
    made: datetime
    has_broker: bool
    patients: dict[str, bool]  # whether each is discharged
    patients_before: dict[str, bool] | None  # the same in the store that was replaced, if that could be read
    set_aside: Path | None
    paused: list[str]  # the patients with a pause that is running or planned


def places_for(config: Path, state_dir: Path | None, broker_dir: Path | None, broker_config: Path | None) -> Places:
    """A clinic that is there already keeps its places."""
    with suppress(ConfigError):
        present = load(config, Outline)
        state_dir = state_dir or present.state_dir
        if broker := present.own_broker:
            broker_dir, broker_config = broker_dir or broker.folder, broker_config or broker.config_file
    return Places.around(config, state_dir, broker_dir, broker_config)


def restore(backup: Path, where: Places, by: str, *, force: bool) -> Restored:
    where.make_clinic_folders()
    try:
        with locked(where.state_dir), tempfile.TemporaryDirectory(dir=where.state_dir, prefix=".") as scratch:
            made, members = archive.unpack(backup, Path(scratch))
            stores = {where.state_dir / name: members[name] for name in archive.STORES if name in members}
            _check_stores(backup, members)
            files = _small_files(backup, members, where)
            old_stores = (where.state_dir / (name + side) for name in archive.STORES for side in (*_SIDE_FILES, ""))
            present = [path for path in (*old_stores, *files) if os.path.lexists(path)]
            _refuse_present(present, force=force)
            if has_broker := where.broker_config in files:
                where.make_broker_folders()
            before, aside = _patients_in(where.state_dir), _set_aside(present, where.state_dir)
            for path, data in files.items():
                write_file(path, data, public=path == where.broker_config)
            for path, unpacked in stores.items():
                unpacked.chmod(0o600)
                sync_to_disk(unpacked)
                unpacked.rename(path)
            sync_to_disk(where.state_dir)
            with clinic.open_clinic_store(where.state_dir, as_daemon=False) as store, store.transaction():
                store.audit.record(Deed(time.time(), by, "restore", detail=f"from the backup of {made.isoformat()}"))
                paused = sorted({pause.patient for pause in store.pauses.unfinished(time.time())})
            return Restored(made, has_broker, _patients_in(where.state_dir) or {}, before, aside, paused)
    except OSError as error:
        raise StoreError(f"{error.filename} cannot be used: {error.strerror}; check its disk, and use sudo") from None
    finally:
        hand_over(where.state_dir)


def _check_stores(backup: Path, members: dict[str, Path]) -> None:
    for name in archive.STORES.keys() & members.keys():
        application, newest = archive.STORES[name]
        try:
            with snapshot(members[name], application) as db:
                (version,), found = db.execute("PRAGMA user_version").fetchone(), verdict(db)
        except StoreError:
            version, found = 0, "it is not a store of the clinic"
        refuse_newer(f"{name} in {backup}", version, newest)
        if found != "ok" or version < 1:
            raise StoreError(f"{name} in {backup} is {'empty' if found == 'ok' else f'damaged: {found}'}")


def _small_files(backup: Path, members: dict[str, Path], where: Places) -> dict[Path, bytes]:
    """What is to be written where, but for the stores."""
    try:
        broker = load(members[archive.CONFIG], Outline).own_broker
    except ConfigError as error:
        raise StoreError(str(error).replace(str(members[archive.CONFIG]), f"{archive.CONFIG} in {backup}")) from None
    files = {
        where.folder / name.removeprefix(archive.BESIDE_CONFIG): unpacked.read_bytes()
        for name, unpacked in members.items()
        if name.startswith(archive.BESIDE_CONFIG)
    }
    if broker:
        try:
            files |= {where.broker_dir / name: members[name].read_bytes() for name in archive.BROKER_FILES}
            accounts.users_in(files[where.broker_dir / accounts.FILE_NAME])
        except (KeyError, ValueError):
            raise StoreError(f"{backup} lacks some of the broker's accounts or keys; use an earlier backup") from None
        if mosquitto.is_running(broker):  # it would write the accounts that it has in memory over these
            raise StoreError(f"the broker is running on port {broker.port}; stop Mosquitto first")
        files[where.broker_config] = mosquitto.configuration(broker, where.broker_dir).encode()
    return files | {where.config: moved_to(members[archive.CONFIG], where, with_broker=bool(broker))}


def _refuse_present(present: list[Path], *, force: bool) -> None:
    for path in present:
        if path.is_dir():
            raise ConfigError(f"{path} is a folder, where a file of the backup must go; move it")
    if present and not force:
        raise ConfigError(f"{present[-1]} exists already; add --force to set this clinic aside for the backup's")


def _set_aside(paths: Iterable[Path], state_dir: Path) -> Path | None:
    aside = next(folder for number in count(1) if not (folder := state_dir / f"before-restore-{number}").exists())
    for path in paths:
        (aside / path.parent.name).mkdir(parents=True, exist_ok=True)
        shutil.move(path, aside / path.parent.name / path.name)
    return aside if aside.exists() else None


def _patients_in(state_dir: Path) -> dict[str, bool] | None:
    try:  # these two columns are in every format
        with snapshot(state_dir / clinic.FILE_NAME, clinic.APPLICATION_ID) as db:
            return {patient: bool(gone) for patient, gone in db.execute("SELECT id, discharged FROM patients")}
    except StoreError:
        return None
