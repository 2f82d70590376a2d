"""Checks a store for damage, and builds a new one in a damaged one's place.

The new store is filled by `salvage` under a draft name, and then renamed. The damaged files are moved to a folder of
their own, and are never changed. `daemon.recovery` calls this and tells the care team.
"""

import shutil
import sqlite3
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import NamedTuple

from circadiand.store import schema
from circadiand.store.database import connect, locked, snapshot
from circadiand.store.downloads import sync_to_disk
from circadiand.store.faults import DamageError, DiskError, kind_of
from circadiand.store.salvage import Salvage, read_anyhow
from circadiand.store.store import DRAFT_NAME, FILE_NAME, Store

_SIDE_FILES = ("-wal", "-shm", "-journal")


class Replacement(NamedTuple):
    store: Store
    salvage: Salvage
    set_aside: Path


def verdict(db: sqlite3.Connection) -> str:
    """Run SQLite's full integrity check, and return "ok" or the first fault."""
    try:
        return " ".join(db.execute("PRAGMA integrity_check(1)").fetchone()[0].split())
    except sqlite3.DatabaseError as error:
        return str(error)


def inspect(directory: Path, give_up: Callable[[], bool] = lambda: False) -> None:
    """Read every page, and raise DamageError at a fault. It can run beside the daemon, and stops if `give_up` says so.

    Without it, damage to old pages would be found only when they are needed to recompute the results.
    """
    with snapshot(directory / FILE_NAME, schema.APPLICATION_ID) as db:
        db.execute("PRAGMA cache_size = -256")  # KB; each page is read once
        db.set_progress_handler(give_up, 100_000)
        (found,) = db.execute("PRAGMA quick_check(1)").fetchone()
    if found != "ok":
        raise DamageError(f"{directory / FILE_NAME} is damaged: {' '.join(found.split())}")


@contextmanager
def replacing(directory: Path, rereadable: Collection[str], progress: Callable[[], None]) -> Iterator[Replacement]:
    """Build a new store from the damaged one.

    The caller's block runs inside the transaction that fills the new store. That store takes the damaged one's place
    only if the block succeeds.
    """
    path, draft = directory / FILE_NAME, directory / DRAFT_NAME
    aside = next(folder for number in count(1) if not (folder := directory / f"damaged-{number}").exists())
    try:
        with locked(directory):
            _discard(draft)
            if shutil.disk_usage(directory).free < path.stat().st_size:  # or each attempt would fill the card
                raise DiskError(f"{path} is damaged, and the disk has no room for a copy; free some")
            try:
                with (
                    connect(draft, schema.APPLICATION_ID, schema.MIGRATIONS, lock=False) as db,
                    read_anyhow(path) as old,
                ):
                    db.execute("PRAGMA journal_mode = DELETE")  # or the log would need as much room again
                    store, salvage = Store(db), Salvage(old, db, progress)
                    with store.transaction():
                        salvage.run(rereadable)
                        yield Replacement(store, salvage, aside)
            except BaseException:
                _discard(draft)
                raise
            aside.mkdir(mode=0o700)
            for name in (*(FILE_NAME + suffix for suffix in _SIDE_FILES), FILE_NAME):
                if (directory / name).exists():
                    (directory / name).rename(aside / name)
            sync_to_disk(aside)
            draft.rename(path)  # `open_store` does this if the power fails first
            sync_to_disk(directory)
    except (OSError, sqlite3.Error) as error:
        raise kind_of(error)(f"{path} is damaged and cannot be replaced: {error}") from None


def _discard(draft: Path) -> None:
    for suffix in ("", *_SIDE_FILES):
        draft.with_name(draft.name + suffix).unlink(missing_ok=True)
