"""Copies a database, even while its daemon runs, and checks the copy."""

import sqlite3
from contextlib import closing
from pathlib import Path

from circadiand.errors import StoreError
from circadiand.store.damage import verdict
from circadiand.store.database import snapshot


def copy_database(source: Path, application: int, target: Path) -> None:
    """The copy is in whatever format the source has."""
    with snapshot(source, application) as db:
        try:
            with closing(sqlite3.connect(target)) as copy:
                db.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")  # one file, which can be read where nothing can be written
        except sqlite3.OperationalError as error:
            raise StoreError(f"{source} cannot be copied to {target.parent}: {error}; check both disks") from None
    with snapshot(target, application) as written:
        found = verdict(written)
    if found != "ok":
        raise StoreError(f"{source} is damaged, so no backup is made: {found}; restore an earlier backup")
