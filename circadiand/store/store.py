"""Opens the store in one patient's state directory.

`open_store` is for the one process that writes, and `read_store` for any number that read. Both give a `Store`, which
has an attribute for each group of tables.
"""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from circadiand.errors import StoreError
from circadiand.store import schema
from circadiand.store.alerts import AlertLog
from circadiand.store.checkpoints import Checkpoints
from circadiand.store.commands import CommandLog
from circadiand.store.database import Database, connect, in_use, require_format, snapshot
from circadiand.store.early import EarlyReadings
from circadiand.store.exclusions import Exclusions
from circadiand.store.journal import Journal
from circadiand.store.meta import Meta
from circadiand.store.read_files import ReadFiles
from circadiand.store.results import Results
from circadiand.store.salvage import Salvage
from circadiand.store.worker import Worker

FILE_NAME = "circadiand.sqlite3"
DRAFT_NAME = "replacement.sqlite3"


class Store(Database):
    def __init__(self, db: sqlite3.Connection) -> None:
        super().__init__(db)
        self.meta = Meta(db)
        self.journal = Journal(db)
        self.checkpoints = Checkpoints(db)
        self.results = Results(db)
        self.alerts = AlertLog(db)
        self.commands = CommandLog(db)
        self.early = EarlyReadings(db)
        self.exclusions = Exclusions(db)
        self.read_files = ReadFiles(db)

    def prove_writable(self) -> None:
        """Commit a small change, which raises DiskError if the disk still fails."""
        with self.transaction():
            self.meta.set("probe", None if self.meta.get("probe") else "1")

    def salvage(self, source: sqlite3.Connection, rereadable: Collection[str]) -> Salvage:
        salvage = Salvage(source, self._db, lambda: None)
        salvage.run(rereadable)
        return salvage


StoreWorker = Worker[Store]


@contextmanager
def open_store(directory: Path, patient: str, timezone: str) -> Iterator[Store]:
    with suppress(OSError):  # the last step of replacing a damaged store, if the power failed before it
        if (directory / DRAFT_NAME).exists() and not (directory / FILE_NAME).exists() and not in_use(directory):
            (directory / DRAFT_NAME).rename(directory / FILE_NAME)
    with connect(directory / FILE_NAME, schema.APPLICATION_ID, schema.MIGRATIONS) as db:
        store = Store(db)
        with store.transaction():
            _claim(store.meta, directory, "patient.id", patient)
            _claim(store.meta, directory, "patient.timezone", timezone)
        yield store


@contextmanager
def read_store(directory: Path) -> Iterator[Store]:
    """The store as it is now, beside a daemon or not. It takes no lock and cannot write; use no `transaction`."""
    path = directory / FILE_NAME
    with snapshot(path, schema.APPLICATION_ID) as db:
        require_format(db, path, len(schema.MIGRATIONS))
        yield Store(db)


@contextmanager
def memory_store() -> Iterator[Store]:
    with closing(sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)) as db:
        db.executescript(";".join(schema.MIGRATIONS))
        yield Store(db)


def _claim(meta: Meta, directory: Path, key: str, value: str) -> None:
    """Record whose store this is, or check it. Another patient's baseline or time zone would give wrong alerts."""
    stored = meta.get(key)
    if stored is None:
        meta.set(key, value)
    elif stored != value:
        raise StoreError(f"{directory} was started with {key} {stored}, not {value}; restore it or use a new state_dir")
