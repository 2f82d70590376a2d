"""Writes a gateway's configuration, if the daemon would accept it."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

import yaml

from circadiand.config.load import load_settings
from circadiand.errors import ConfigError
from circadiand.store.files import new_file

SYSTEM_STATE_DIR = Path("/var/lib/circadiand")  # the one that the systemd unit may write to
SYSTEM_FOLDER = Path("/srv/incoming")
AXIVITY_MOUNT = Path("/media/axivity")  # where systemd/media-axivity.mount puts the logger's drive
_HEADING = "# Written by `circadiand init`. docs/configuration.md lists every key.\n"


def default_state_dir(config: Path) -> Path:
    folder = config.absolute().parent
    return SYSTEM_STATE_DIR if folder.is_relative_to("/etc") else folder / "state"


def default_folder(config: Path) -> Path:
    """The folder to watch if no device is named."""
    folder = config.absolute().parent
    return SYSTEM_FOLDER if folder.is_relative_to("/etc") else folder / "incoming"


def write_config(path: Path, document: Mapping[str, object], *, force: bool) -> None:
    """Keys without a value are left out. Paths are made absolute, since the file may lie elsewhere.

    A new gateway sends its results to the clinic. That is not the default, so that an older one behaves as before.
    """
    if isinstance(mqtt := document.get("mqtt"), Mapping) and mqtt:
        document = {**document, "mqtt": {**mqtt, "send_results": mqtt.get("send_results", True)}}
    with new_file(path, force=force) as draft:
        draft.write_text(_HEADING + yaml.safe_dump(_plain(document), sort_keys=False), encoding="utf-8")
        try:
            load_settings(draft)
        except ConfigError as error:
            mistakes = re.sub(rf"{re.escape(str(draft))}, line \d+: ", "", str(error))
            raise ConfigError(f"{path} is not written: {mistakes}") from None
        if os.geteuid() == 0:  # after sudo, the daemon's user must still be able to read it
            folder = path.parent.stat()
            os.chown(draft, folder.st_uid, folder.st_gid)


def _plain(value: object) -> object:
    match value:
        case Mapping():
            return {key: plain for key, inner in value.items() if (plain := _plain(inner)) not in (None, {})}
        case list():
            return [_plain(item) for item in value]
        case Path():
            return os.path.abspath(os.path.expanduser(value))  # noqa: PTH100, PTH111 - they never raise
    return value
