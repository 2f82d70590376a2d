"""Makes a gateway's configuration from the clinic's enrolment file, for `circadiand init --from`.

The gateway may have served someone else. Their store must have been erased by then, and what they have left in the
configuration's folder is removed here.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from circadiand.clinic.setup.enrolment import Enrolment, read_enrolment
from circadiand.clinic.setup.places import owner_of, write_file
from circadiand.config.load import load
from circadiand.config.values import LocalPath
from circadiand.daemon.setup.first_config import default_folder, write_config
from circadiand.errors import ConfigError
from circadiand.store import schema
from circadiand.store.database import snapshot
from circadiand.store.meta import Meta
from circadiand.store.store import FILE_NAME

_LARGEST_ENROLMENT_BYTES = 256 * 1024  # a larger file in the folder is something else, and is not read


class _Earlier(BaseModel):
    """The configuration that is being replaced, without reading the secrets that it names."""

    patient: dict[str, Any] = {}
    state_dir: LocalPath | None = None
    mqtt: dict[str, Any] = {}
    influxdb: dict[str, Any] = {}

    def secret_files(self, folder: Path) -> Iterator[Path]:
        for server in (self.mqtt, self.influxdb):
            secrets = [value.get("file") for value in server.values() if isinstance(value, dict)]
            for name in (*secrets, server.get("cert_file"), server.get("key_file")):
                if isinstance(name, str):
                    yield Path(os.path.normpath(folder / name))


def write_enrolled(config: Path, enrolment: Enrolment, document: Mapping[str, Any], *, force: bool) -> list[Path]:
    """`document` has the keys that the enrolment does not settle. Returns what was removed of an earlier patient."""
    config, earlier = Path(os.path.abspath(config)), _earlier(config)  # noqa: PTH100 - it drops .., and keeps links
    for state_dir in {document["state_dir"], earlier.state_dir or document["state_dir"]}:
        _refuse_anothers_store(state_dir, enrolment, config)
    password, ca = (config.with_name(f"{config.stem}.{suffix}") for suffix in ("password", "ca.pem"))
    login = {"username": enrolment.patient, "password": {"file": password}, "ca_file": ca if enrolment.ca else None}
    whole = {
        "patient": {"id": enrolment.patient, "timezone": enrolment.timezone, "since": enrolment.since},
        **document,
        "mqtt": {**enrolment.model_dump(include={"host", "port", "tls"}), **login, "test_at_first_start": True},
    }
    with ExitStack() as undo:
        for path, text in ((password, f"{enrolment.password}\n"), (ca, enrolment.ca)):
            if text:
                _write_undoably(path, text.encode(), undo, force=force)
        write_config(config, whole, force=force)
        undo.pop_all()
    if earlier.patient.get("id", enrolment.patient) == enrolment.patient:
        return []
    return _remove_leftovers(config, earlier)


def make_default_folder(config: Path) -> None:
    folder = default_folder(config)
    try:
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700, parents=True)
            if os.geteuid() == 0:
                os.chown(folder, *owner_of(config.parent))
    except OSError as error:
        raise ConfigError(f"{folder} cannot be made: {error.strerror}; make it, or give --folder") from None


def _earlier(config: Path) -> _Earlier:
    try:
        return load(config, _Earlier)
    except ConfigError:  # there is none, or the daemon could not have used it either
        return _Earlier()


def _refuse_anothers_store(state_dir: Path, enrolment: Enrolment, config: Path) -> None:
    if not os.path.lexists(state_dir / FILE_NAME):
        return
    with snapshot(state_dir / FILE_NAME, schema.APPLICATION_ID) as db:
        patient, zone = Meta(db).get("patient.id"), Meta(db).get("patient.timezone")
    if patient not in (None, enrolment.patient):
        raise ConfigError(
            f"{state_dir} still holds the store of {patient}; stop the daemon, and run "
            f"`circadiand erase --config {config}` before this gateway serves {enrolment.patient}"
        )
    if zone not in (None, enrolment.timezone):
        raise ConfigError(f"{state_dir} holds days in {zone}, not {enrolment.timezone}; enrol again with that zone")


def _write_undoably(path: Path, data: bytes, undo: ExitStack, *, force: bool) -> None:
    before = path.read_bytes() if os.access(path, os.R_OK) and path.is_file() else None
    write_file(path, data, replace=force)
    undo.callback(path.unlink if before is None else lambda: write_file(path, before, replace=True))


def _remove_leftovers(config: Path, earlier: _Earlier) -> list[Path]:
    """Their secrets and their enrolment file. Their recordings went when they were erased."""
    folder = config.parent
    try:
        secrets = set(earlier.secret_files(folder)) - set(_earlier(config).secret_files(folder))
        theirs = [path for path in secrets if path.is_relative_to(folder) and os.path.lexists(path)]
        theirs += [path for path in folder.iterdir() if _enrols(path, earlier.patient["id"])]
        for path in theirs:
            path.unlink()
    except OSError as error:
        raise ConfigError(
            f"{config} is written, but the last patient's {error.filename} remains: {error.strerror}; remove it"
        ) from None
    return sorted(theirs)


def _enrols(path: Path, patient: str) -> bool:
    with suppress(ConfigError):
        if path.is_file() and path.stat().st_size <= _LARGEST_ENROLMENT_BYTES:
            return read_enrolment(path).patient == patient
    return False
