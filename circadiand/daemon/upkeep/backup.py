"""Copies a gateway's or a clinic's database, even while its daemon runs, and checks the copy."""

import os
import time
from pathlib import Path

from circadiand.clinic import store as clinic
from circadiand.clinic.upkeep.copies import copy_database
from circadiand.daemon.upkeep.outline import Role
from circadiand.store import schema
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
    with new_file(output, force=force) as draft:
        copy_database(source, application, draft)
    return output
