"""Writes a command's output file so that only its owner can read it, and a failure leaves no half-written file."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from circadiand.errors import ConfigError
from circadiand.store.downloads import sync_to_disk


def refuse_existing(path: Path, *, force: bool) -> None:
    if os.path.lexists(path):
        if not os.path.isfile(path):  # noqa: PTH113 - never raises
            raise ConfigError(f"{path} is not a regular file; give a file's name")
        if not force:
            raise ConfigError(f"{path} exists already; choose another name, or add --force to replace it")


def refuse_state_file(path: Path, state_dir: Path) -> None:
    if Path(os.path.realpath(path)).is_relative_to(os.path.realpath(state_dir)):
        raise ConfigError(f"{path} lies in state_dir, which is the daemon's own; choose another folder")


@contextmanager
def new_file(path: Path, *, force: bool) -> Iterator[Path]:
    """Yield a temporary path to write to, which is renamed to `path` if the block succeeds."""
    refuse_existing(path, force=force)
    try:
        descriptor, name = tempfile.mkstemp(prefix=".circadiand-", suffix=".partial", dir=path.parent)
        os.close(descriptor)
        draft = Path(name)
        try:
            yield draft
            sync_to_disk(draft)
            refuse_existing(path, force=force)
            draft.replace(path)
            with suppress(OSError):  # a folder may be writable and not readable
                sync_to_disk(path.parent)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ConfigError(f"{path} cannot be written: {error.strerror}; check its folder, or choose another") from None
