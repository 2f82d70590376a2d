"""Sorts the store's errors into the two kinds that a gateway handles by itself, and all others.

After a `DiskError` the gateway waits for the disk. After a `DamageError` it replaces the store.
"""

import errno
import json
import os
import shutil
import sqlite3
import tempfile
from pathlib import Path

from circadiand.errors import StoreError

_OF_THE_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO)
# The free space at which a disk counts as working: enough for a day's results and their write-ahead log. With less,
# small writes pass and large ones fail.
_ROOM_BYTES = 4 * 2**20


class DiskError(StoreError):
    """The disk is full, read-only or failing. What is stored is whole, and waiting may help."""


class DamageError(StoreError):
    """The database does not hold what was written to it."""


def kind_of(error: Exception) -> type[StoreError]:
    """The class of error to raise for an error from the operating system, SQLite or the JSON decoder."""
    if isinstance(error, OSError):
        return DiskError if error.errno in _OF_THE_DISK else StoreError
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    # SQLite has no checksums, so damage inside a row shows only when the row is decoded.
    undecodable = isinstance(error, json.JSONDecodeError) or str(error).startswith("Could not decode to UTF-8")
    if undecodable or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
        return DamageError
    return DiskError if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR) else StoreError


def takes_writes(directory: Path) -> bool:
    try:
        if shutil.disk_usage(directory).free < _ROOM_BYTES:
            return False
        with tempfile.TemporaryFile(dir=directory, buffering=0) as probe:
            probe.write(b"?")
            os.fsync(probe.fileno())
    except OSError:
        return False
    return True
