"""The list of the files from which a patient's readings were taken, so that erasing removes those and no others."""

import os
import sqlite3
from pathlib import Path
from typing import NamedTuple


class ReadFile(NamedTuple):
    device: str
    folder: Path | None  # None if the file was read before format 7, which means the folder that the device has now
    name: Path


class ReadFiles:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add(self, device: str, folder: Path, path: Path) -> None:
        # Paths are stored as bytes, because a file's name need not be UTF-8.
        row = (device, os.fsencode(folder), os.fsencode(path.relative_to(folder)))
        self._db.execute("INSERT OR IGNORE INTO read_files VALUES (?, ?, ?)", row)

    def all(self) -> list[ReadFile]:
        return [
            ReadFile(device, Path(os.fsdecode(folder)) if folder else None, Path(os.fsdecode(name)))
            for device, folder, name in self._db.execute("SELECT * FROM read_files")
        ]
