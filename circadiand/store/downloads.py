"""Keeps raw downloads as files beside the database, so that they can be examined after the device erases them."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from circadiand.store.faults import kind_of

_SET_ASIDE = "set-aside"
_PARTIAL = ".partial"


class Downloads:
    """One device's folder. The oldest files are deleted beyond `most_bytes`, except those that were set aside."""

    def __init__(self, folder: Path, most_bytes: int) -> None:
        self._folder = folder
        self._most_bytes = most_bytes

    def add(self, name: str, chunks: Iterable[bytes]) -> Iterator[Path | None]:
        """Yields None after each chunk, so that a long copy can be given up, and at last the file."""
        partial, digest = self._folder / _PARTIAL, hashlib.sha256()
        with self._own_errors():
            self._make(self._folder.parent)
            self._make(self._folder)
            self._prune()
            with open(partial, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                for chunk in chunks:
                    file.write(chunk)
                    digest.update(chunk)
                    yield None
                file.flush()
                os.fsync(file.fileno())
            plain = Path(re.sub(r"[^A-Za-z0-9.]+", "-", name).strip("-.")[-100:] or "download")
            path = partial.replace(self._folder / f"{plain.stem}-{digest.hexdigest()[:12]}{plain.suffix}")
            sync_to_disk(self._folder)
        yield path

    def set_aside(self, download: Path) -> Path:
        kept = self._folder / _SET_ASIDE / download.name
        with self._own_errors():
            self._make(kept.parent)
            if download.exists():
                download.replace(kept)
            sync_to_disk(kept.parent)
        return kept

    def _prune(self) -> None:
        files = [(path.stat(), path) for path in self._folder.iterdir() if path.is_file()]
        size = 0
        for found, path in sorted(files, key=lambda file: -file[0].st_mtime_ns):
            size += found.st_size
            if size > self._most_bytes:
                path.unlink()

    def _make(self, folder: Path) -> None:
        if not folder.exists():
            folder.mkdir(mode=0o700, exist_ok=True)
            sync_to_disk(folder.parent)

    @contextmanager
    def _own_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with suppress(OSError):  # it may be what filled the disk
                (self._folder / _PARTIAL).unlink()
            raise kind_of(error)(f"a download cannot be kept in {self._folder}: {error.strerror}") from None


def sync_to_disk(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
