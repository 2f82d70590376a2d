"""Removes a patient's files from a gateway, and keeps the marker that says how far this has come.

The marker is written before anything is removed, so that a crash cannot leave half a store in use. It names nobody.
"""

import os
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from circadiand.errors import StoreError
from circadiand.store.downloads import sync_to_disk
from circadiand.store.faults import kind_of
from circadiand.store.read_files import ReadFile, ReadFiles
from circadiand.store.salvage import read_anyhow
from circadiand.store.store import DRAFT_NAME, FILE_NAME

MARKER_NAME = "erased.json"
_OF_THE_PATIENT = ("downloads", "damaged-*", f"{DRAFT_NAME}*", f"{FILE_NAME}*")


class Marker(BaseModel):
    # Ordered: files may be left. Wiped: the broker and the clinic have yet to be told. Over: there is a new enrolment.
    stage: Literal["ordered", "wiped", "told", "over"]
    enrolment: str = ""  # a digest of the configuration that must stay idle
    command: str | None = None  # the id of the clinic's command, if it awaits a reply
    ordered_at: float = 0  # of the last command that was obeyed, so that a replay of it is known
    left: list[str] | None = None  # what could not be removed from the watched folders, once that has been tried


def read_marker(state_dir: Path) -> Marker | None:
    try:
        return Marker.model_validate_json((state_dir / MARKER_NAME).read_bytes())
    except (OSError, ValidationError):  # a marker that cannot be read must neither erase nor stop monitoring
        return None


def refuse_erased(state_dir: Path) -> None:
    if (marker := read_marker(state_dir)) and marker.stage != "over":
        raise StoreError(f"the patient has been erased from {state_dir}; start the daemon with a new enrolment")


def write_marker(state_dir: Path, marker: Marker) -> None:
    draft = state_dir / f"{MARKER_NAME}.{os.getpid()}"
    try:
        draft.write_text(marker.model_dump_json())
        draft.chmod(0o644)  # the daemon must be able to read what root wrote, and the folder is private
        sync_to_disk(draft)
        draft.replace(state_dir / MARKER_NAME)
        sync_to_disk(state_dir)
    except OSError as error:
        raise kind_of(error)(f"state_dir {state_dir} cannot be written: {error.strerror}") from None


def remove_recordings(state_dir: Path, folders: Mapping[str, Path]) -> list[str]:
    """Delete the files that gave the patient's readings. `folders` are by device. Returns what is left, in words.

    No file is named in it, since files are often named after the patient.
    """
    stuck = set()
    for file in _files_read(state_dir):
        if (folder := file.folder or folders.get(file.device)) is None:
            continue
        path = folder / file.name
        # The list may have come from a backup, so it is not trusted to reach outside the folders now watched.
        if any(Path(os.path.realpath(path)).is_relative_to(os.path.realpath(one)) for one in folders.values()):
            with suppress(OSError):
                path.unlink()
                sync_to_disk(path.parent)
        if os.path.lexists(path):
            stuck.add(path)
    present = {Path(top, name) for folder in folders.values() for top, _, names in os.walk(folder) for name in names}
    counts = {
        "recordings that the gateway may not delete from their folder": len(stuck),
        "other files in watched folders": len(present - stuck),
    }
    return [f"{what} ({count})" for what, count in counts.items() if count]


def remove_state(state_dir: Path) -> None:
    """Delete what circadiand has written of the patient. Raises StoreError if any of it stays."""
    try:
        for path in [path for pattern in _OF_THE_PATIENT for path in state_dir.glob(pattern)]:
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
        sync_to_disk(state_dir)
    except OSError as error:
        raise kind_of(error)(f"state_dir {state_dir} cannot be emptied: {error.strerror}") from None


def _files_read(state_dir: Path) -> list[ReadFile]:
    with suppress(sqlite3.Error, TypeError), read_anyhow(state_dir / FILE_NAME) as db:
        return ReadFiles(db).all()
    return []
