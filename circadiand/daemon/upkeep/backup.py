"""Copies a gateway's or a clinic's database, even while its daemon runs, and checks the copy."""

import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from circadiand.clinic import store as clinic
from circadiand.daemon.upkeep.outline import Role
from circadiand.errors import StoreError
from circadiand.store import schema
from circadiand.store.damage import verdict
from circadiand.store.database import snapshot
from circadiand.store.files import new_file, refuse_state_file
from circadiand.store.store import FILE_NAME


def back_up(state_dir: Path, role: Role, output: Path, *, force: bool) -> Path:
    """Write the copy, in whatever format the store has, and return its path. In a folder it is named by the time."""
    name, application = (FILE_NAME, schema.APPLICATION_ID)
    if role == "clinic":
        name, application = clinic.FILE_NAME, clinic.APPLICATION_ID
    source = state_dir / name
    if os.path.isdir(output):  # noqa: PTH112 - never raises
        output /= f"{source.stem}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}{source.suffix}"
    refuse_state_file(output, state_dir)
    with snapshot(source, application) as db, new_file(output, force=force) as draft:
        try:
            with closing(sqlite3.connect(draft)) as copy:
                db.backup(copy)
                copy.execute("PRAGMA journal_mode = DELETE")  # one file, which can be read where nothing can be written
        except sqlite3.OperationalError as error:
            raise StoreError(f"{source} cannot be copied to {output}: {error}; check both disks") from None
        with snapshot(draft, application) as written:
            found = verdict(written)
        if found != "ok":
            raise StoreError(f"{source} is damaged, so no backup is made: {found}; restore an earlier backup")
    return output
