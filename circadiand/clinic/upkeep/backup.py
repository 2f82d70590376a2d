"""Writes one file with all that a clinic needs on a new machine, for `circadiand clinic backup`."""

import asyncio
import os
import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

from circadiand.clinic import store as clinic
from circadiand.clinic.broker import accounts
from circadiand.clinic.broker.control import turn
from circadiand.clinic.setup import places
from circadiand.clinic.upkeep import archive
from circadiand.clinic.upkeep.copies import copy_database
from circadiand.clinic.upkeep.outline import Outline, named_in
from circadiand.config.load import load
from circadiand.errors import ConfigError, StoreError
from circadiand.store.files import new_file, refuse_state_file


class Backup(NamedTuple):
    path: Path
    left_out: list[str]  # what the clinic also needs, and must be kept in another way


def back_up(config: Path, output: Path, *, force: bool) -> Backup:
    """The clinic and the broker may keep running. In a folder, the file is named by the time."""
    outline, now = load(config, Outline), datetime.now(UTC)
    if os.path.isdir(output):  # noqa: PTH112 - never raises
        output /= f"clinic-{now:%Y%m%dT%H%M%SZ}.zip"
    refuse_state_file(output, outline.state_dir)
    members, left_out = _small_files(config, outline)
    with new_file(output, force=force) as draft, tempfile.TemporaryDirectory(dir=output.parent, prefix=".") as copies:
        for name, (application, _) in archive.STORES.items():
            if name == clinic.FILE_NAME or (outline.state_dir / name).exists():
                members[name] = Path(copies, name)
                copy_database(outline.state_dir / name, application, members[name])
        if file := members.get(accounts.FILE_NAME):
            members[file.name] = asyncio.run(_copy_accounts(file, Path(copies, file.name), outline.state_dir))
        archive.pack(draft, members, now)
    return Backup(output, left_out)


def _small_files(config: Path, outline: Outline) -> tuple[dict[str, Path], list[str]]:
    folder = Path(os.path.abspath(config)).parent  # noqa: PTH100 - it keeps links
    files, variables = named_in(config)
    files |= {folder / name for name in (places.CA, places.CA_KEY) if (folder / name).exists()}
    beside = {path for path in files if path.parent == folder and archive.PLAIN_NAME.fullmatch(path.name)}
    members = {archive.CONFIG: config} | {archive.BESIDE_CONFIG + path.name: path for path in sorted(beside)}
    left_out = [*map(str, sorted(files - beside)), *(f"the variable {name}" for name in sorted(variables))]
    if (broker := outline.own_broker) and broker.folder:
        members |= {name: broker.folder / name for name in archive.BROKER_FILES}
    else:
        left_out.append("the broker's configuration, passwords and keys, which are kept by hand")
    for path in members.values():
        if not (os.path.isfile(path) and os.access(path, os.R_OK)):  # noqa: PTH113 - never raises
            raise ConfigError(f"{path} cannot be read, so no backup is made; check that it exists, and use sudo")
    return members, left_out


async def _copy_accounts(file: Path, copy: Path, state_dir: Path) -> Path:
    async with turn(state_dir):  # or Mosquitto might be half way through writing it
        shutil.copyfile(file, copy)
    try:
        accounts.users_in(copy.read_bytes())  # noqa: ASYNC240 - nothing else runs in this loop
    except ValueError as error:
        raise StoreError(f"{file} is damaged, so no backup is made: {error}; restore an earlier backup") from None
    return copy
