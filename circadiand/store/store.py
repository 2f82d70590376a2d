"""Opens one patient's state directory, for one process at a time."""

import fcntl
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from circadiand.errors import StoreError
from circadiand.store.alerts import AlertLog
from circadiand.store.checkpoints import Checkpoints
from circadiand.store.journal import Journal
from circadiand.store.meta import Meta
from circadiand.store.results import Results
from circadiand.store.schema import migrate

FILE_NAME = "circadiand.sqlite3"


class Store:
    """Not for two threads at once. Every write belongs inside `transaction`."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self.meta = Meta(db)
        self.journal = Journal(db)
        self.checkpoints = Checkpoints(db)
        self.results = Results(db)
        self.alerts = AlertLog(db)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            with self._db:
                self._db.execute("BEGIN")
                yield
        except sqlite3.Error as error:
            raise StoreError(f"the store failed: {error}") from error


@contextmanager
def open_store(directory: Path, patient: str, timezone: str) -> Iterator[Store]:
    path = directory / FILE_NAME
    with ExitStack() as resources:
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            fcntl.flock(resources.enter_context((directory / "lock").open("a")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            path.touch(mode=0o600)
            db = resources.enter_context(closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)))
            migrate(db, str(path))
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = FULL")  # a commit must outlive a power cut: devices erase after it
        except BlockingIOError:
            raise StoreError(f"{directory} is in use by another circadiand; stop that one first") from None
        except OSError as error:
            raise StoreError(f"state_dir {directory} cannot be used: {error.strerror}") from None
        except sqlite3.Error as error:
            raise StoreError(f"{path} cannot be opened: {error}; it has been left as it is") from None
        store = Store(db)
        with store.transaction():
            _claim(store.meta, directory, "patient.id", patient)
            _claim(store.meta, directory, "patient.timezone", timezone)
        yield store


def _claim(meta: Meta, directory: Path, key: str, value: str) -> None:
    """Another patient's baseline, or stamps read in another zone, would give wrong alerts."""
    stored = meta.get(key)
    if stored is None:
        meta.set(key, value)
    elif stored != value:
        raise StoreError(f"{directory} was started with {key} {stored}, not {value}; restore it or use a new state_dir")
