"""A clinic's backup, which is a ZIP file with a flat list of known names.

A name never says where a file is to go, and no member can be a link. Sizes are checked before anything is unpacked,
and `zipfile` gives no more of a member than the size that it declares, and checks its CRC.
"""

import json
import re
import shutil
import zipfile
import zlib
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from pydantic import AwareDatetime, BaseModel, ValidationError

from circadiand.clinic import store as clinic
from circadiand.clinic.broker import accounts, mosquitto
from circadiand.clinic.results import schema as results
from circadiand.errors import StoreError

FORMAT = 1
MANIFEST, CONFIG = "manifest.json", "clinic.yaml"
BESIDE_CONFIG = "config/"  # comes before the name of a file that lay beside the configuration
STORES = {
    clinic.FILE_NAME: (clinic.APPLICATION_ID, len(clinic.MIGRATIONS)),
    results.FILE_NAME: (results.APPLICATION_ID, len(results.MIGRATIONS)),
}
BROKER_FILES = (accounts.FILE_NAME, mosquitto.CERTIFICATE, mosquitto.KEY)
PLAIN_NAME = re.compile(r"\w[\w .+@-]{0,99}", re.ASCII)

_MOST_MEMBERS = 1000
_LARGEST_FILE_BYTES = 2**20  # as for any file that a configuration names
_LARGEST_ACCOUNTS_BYTES = 64 * 2**20  # a patient takes 2 KB
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OverflowError, NotImplementedError, RuntimeError)


class _Manifest(BaseModel):
    format: int
    made: AwareDatetime


def pack(path: Path, members: Mapping[str, Path], made: datetime) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        archive.writestr(MANIFEST, json.dumps({"format": FORMAT, "made": made.isoformat(timespec="seconds")}))
        for name, source in members.items():
            archive.write(source, name)
    with zipfile.ZipFile(path) as archive:
        if damaged := archive.testzip():
            raise StoreError(f"{damaged} did not reach the backup whole; check the disk of {path.parent}")


def unpack(path: Path, folder: Path) -> tuple[datetime, dict[str, Path]]:
    """Returns when the backup was made, and where in the empty `folder` each member now is."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
            if cause := _unfit(members, shutil.disk_usage(folder).free):
                raise StoreError(f"{path} is not restored: {cause}")
            with archive.open(MANIFEST) as source:  # asked for all at once, `zipfile` would allocate what it is told
                manifest = _Manifest.model_validate_json(source.read(_LARGEST_FILE_BYTES))
            if manifest.format != FORMAT:
                raise StoreError(f"{path} has format {manifest.format}, and this reads {FORMAT}; upgrade circadiand")
            files = {member.filename: folder / str(number) for number, member in enumerate(members)}
            for member in members:
                with archive.open(member) as source, files[member.filename].open("xb") as target:
                    shutil.copyfileobj(source, target)
    except ValidationError:
        raise StoreError(f"{path} is damaged: its {MANIFEST} cannot be read; use an earlier backup") from None
    except _DAMAGE as error:
        raise StoreError(f"{path} is damaged, or is not from `circadiand clinic backup`: {error!s:.200}") from None
    except OSError as error:
        raise StoreError(f"{path} cannot be unpacked: {error.strerror}") from None
    return manifest.made, files


def _unfit(members: list[zipfile.ZipInfo], free_bytes: int) -> str | None:
    names = [member.filename for member in members]
    if len(names) > _MOST_MEMBERS or len(set(names)) < len(names):
        return f"it holds a name twice, or over {_MOST_MEMBERS} files"
    if missing := {MANIFEST, CONFIG, clinic.FILE_NAME} - set(names):
        return f"it lacks {min(missing)}, so it is not from `circadiand clinic backup`"
    for name, member in zip(names, members, strict=True):
        beside = name.startswith(BESIDE_CONFIG) and PLAIN_NAME.fullmatch(name.removeprefix(BESIDE_CONFIG))
        known = beside or name in (MANIFEST, CONFIG, *STORES, *BROKER_FILES)
        if not known or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            return f"it holds {name!a:.200}, which `circadiand clinic backup` never writes so"
        largest = _LARGEST_ACCOUNTS_BYTES if name == accounts.FILE_NAME else _LARGEST_FILE_BYTES
        if name not in STORES and member.file_size > largest:
            return f"its {name} is larger than {largest >> 20} MB"
    if (needed := sum(member.file_size for member in members)) > free_bytes:
        return f"it needs {needed >> 20} MB, and only {free_bytes >> 20} MB are free"
    return None
