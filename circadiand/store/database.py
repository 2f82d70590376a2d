"""Opens the SQLite file of a gateway or a clinic.

`connect` is for writing: it makes the file private, migrates it to the newest format, and sets it up to survive a power
cut. `snapshot` is for reading beside a running daemon. A lock file keeps two daemons out of one folder.
"""

import errno
import fcntl
import json
import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from circadiand.errors import StoreError
from circadiand.store.faults import DamageError, kind_of

_AS_OWNER = "run this as the daemon's user, or with sudo"
_LOCK_NAME = "lock"
_LOCK_ATTEMPTS = 5  # 50 ms apart
_LOG_BYTES = 8 * 2**20  # what the write-ahead log shrinks to after a large transaction


class Database:
    """The base of both stores. Use it from one thread at a time, and write only inside `transaction`."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    @contextmanager
    def transaction(self) -> Iterator[None]:
        try:
            with self._db:
                # Take the write lock now, which waits for other writers. Taking it after a read would fail instead.
                self._db.execute("BEGIN IMMEDIATE")
                yield
        except (sqlite3.Error, json.JSONDecodeError) as error:
            raise kind_of(error)(f"the store failed: {error}") from error

    def empty_log(self) -> None:
        """Empty the write-ahead log, which holds pages as they were before an erasure. Call it outside transactions."""
        if all(self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0] for _ in range(_LOCK_ATTEMPTS)):
            raise StoreError("the store is being read, so its log still holds what was erased; run this again")


@contextmanager
def connect(
    path: Path, application: int, migrations: Sequence[str], *, lock: bool = True
) -> Iterator[sqlite3.Connection]:
    """Open the database, creating it if need be. With `lock`, no second daemon can use the folder meanwhile."""
    directory = path.parent
    with ExitStack() as resources:
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            if lock:
                resources.enter_context(locked(directory))
                _refuse_emptied(path)
            path.touch(mode=0o600)
            db = resources.enter_context(closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)))
            _migrate(db, str(path), application, migrations)
            _make_private(path)
            if lock:
                os.truncate(directory / _LOCK_NAME, 1)  # marks that a store exists; see `_refuse_emptied`
            db.execute("PRAGMA journal_mode = WAL")
            # A commit must survive a power cut, because after it a device erases its data or the clinic sends a
            # receipt.
            db.execute("PRAGMA synchronous = FULL")
            db.execute("PRAGMA cache_size = -512")  # KB; the kernel caches the file too
            db.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")
        except OSError as error:
            # In systemd's sandbox a mistyped state_dir looks like a read-only disk, but waiting would not mend it.
            mistyped = error.errno == errno.EROFS and not os.path.isfile(path)  # noqa: PTH113 - never raises
            raise (StoreError if mistyped else kind_of(error))(
                f"state_dir {directory} cannot be used: {error.strerror}"
            ) from None
        except sqlite3.Error as error:
            raise kind_of(error)(f"{path} cannot be opened: {error}; it has been left as it is") from None
        yield db


def in_use(directory: Path) -> bool:
    """Whether a daemon holds the folder now."""
    try:
        with (directory / _LOCK_NAME).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    except OSError as error:
        raise StoreError(f"{directory / _LOCK_NAME} cannot be read: {error.strerror}; {_AS_OWNER}") from None
    return False


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    with open(directory / _LOCK_NAME, "ab", opener=lambda name, flags: os.open(name, flags, 0o600)) as lock:
        for _ in range(_LOCK_ATTEMPTS):  # `in_use` in another process may hold the lock for an instant
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.05)
        else:
            raise StoreError(f"{directory} is in use by another circadiand; stop that one first")
        yield


def _refuse_emptied(path: Path) -> None:
    """Raise DamageError if a disk repair has left the database empty, which SQLite would take for a new one.

    The lock file tells the two cases apart: it is empty until a store has been made, and one byte long afterwards.
    """
    lock = path.with_name(_LOCK_NAME)
    if not path.exists():
        os.truncate(lock, 0)
    elif not path.stat().st_size and lock.stat().st_size:
        raise DamageError(f"{path} is empty, where there was a store; restore a backup, or remove the file")


def _make_private(path: Path) -> None:
    """Files that were copied here may be open to others. SQLite gives new side files the database's mode."""
    for name in (path.name, f"{path.name}-wal", f"{path.name}-shm", _LOCK_NAME):
        with suppress(FileNotFoundError, PermissionError):  # FAT has no modes
            path.with_name(name).chmod(0o600)


@contextmanager
def snapshot(path: Path, application: int) -> Iterator[sqlite3.Connection]:
    """Open the database read-only, in any format. It stays as it was at this moment, whatever a daemon writes."""
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        raise StoreError(f"{path} does not exist; check state_dir, and that the daemon has been started") from None
    except OSError as error:
        raise StoreError(f"{path} cannot be read: {error.strerror}; {_AS_OWNER}") from None
    # Do not test this by opening the file: closing any descriptor of it would drop this process's SQLite locks.
    if not os.access(path, os.R_OK):
        raise StoreError(f"{path} cannot be read: Permission denied; {_AS_OWNER}")
    # SQLite reads a WAL database through a file that it makes beside it, unless told that nothing can change.
    frozen = not os.access(path.parent, os.W_OK) and not path.with_name(f"{path.name}-wal").exists()
    uri = f"{path.absolute().as_uri()}?mode=ro&immutable={frozen:d}"
    try:
        with closing(sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)) as db:
            db.execute("BEGIN")
            _own_format(db, str(path), application)
            yield db
    except sqlite3.Error as error:
        raise kind_of(error)(f"{path} cannot be read: {error}; if it is damaged, restore a backup") from None


def require_format(db: sqlite3.Connection, path: Path, newest: int) -> None:
    (version,) = db.execute("PRAGMA user_version").fetchone()
    refuse_newer(str(path), version, newest)
    if version < newest:
        raise StoreError(
            f"{path} has format {version}, and this circadiand reads {newest}; restart the daemon, which migrates it"
        )


def _own_format(db: sqlite3.Connection, name: str, application: int) -> int:
    """The database's format number. Raises StoreError if the file belongs to another program."""
    (version,) = db.execute("PRAGMA user_version").fetchone()
    (found,) = db.execute("PRAGMA application_id").fetchone()
    (tables,) = db.execute("SELECT count(*) FROM sqlite_master").fetchone()
    if tables and found != application:
        raise StoreError(f"{name} is another program's database; choose another state_dir")
    return int(version)


def refuse_newer(name: str, version: int, newest: int) -> None:
    if version > newest:
        raise StoreError(f"{name} has format {version}, and this circadiand reads up to {newest}; upgrade circadiand")


def _migrate(db: sqlite3.Connection, name: str, application: int, migrations: Sequence[str]) -> None:
    """Run the scripts that the database has not had. Each is one transaction, so a power cut leaves a valid format."""
    version = _own_format(db, name, application)
    refuse_newer(name, version, len(migrations))
    for number, script in enumerate(migrations[version:], version + 1):
        db.executescript(
            f"BEGIN; {script}; PRAGMA user_version = {number}; PRAGMA application_id = {application}; COMMIT;"
        )
