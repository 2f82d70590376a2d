"""Changes the keys of one device in a configuration file, and leaves the rest of the file, comments and all, alone."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from circadiand.config.load import load
from circadiand.config.values import small_file
from circadiand.daemon.upkeep.outline import PatientOutline
from circadiand.errors import ConfigError
from circadiand.formats.common.text import decode
from circadiand.store.files import new_file


def change_device(config: Path, index: int, changes: Mapping[str, str | None]) -> PatientOutline:
    """Set these keys of the device at that place in the list, or remove those that are None. Returns the new settings.

    The file is replaced only if the new text is valid, and means what the old one did but for those keys.
    """
    config = Path(os.path.realpath(config))
    text, before = decode(small_file(config), strict=True).replace("\r\n", "\n"), config.stat()
    wanted = _plain(text)
    entry = {key: value for key, value in (wanted["devices"][index] | changes).items() if value is not None}
    wanted["devices"] = [entry if at == index else other for at, other in enumerate(wanted["devices"])]
    root = yaml.compose(text, yaml.SafeLoader)
    assert root is not None  # the caller has loaded it
    devices = next(value for key, value in root.value if key.value == "devices")
    edited = _edited(text, devices.value[index], changes, entry)
    if _plain(edited) != wanted:
        raise ConfigError(f"{config} is written in a way that cannot be edited safely; change the device by hand")
    with new_file(config, force=True) as draft:
        draft.write_bytes(edited.encode())
        try:
            outline = load(draft, PatientOutline)
        except ConfigError as error:
            raise ConfigError(f"{str(error).replace(str(draft), str(config))}\nNothing has been changed.") from None
        os.chown(draft, before.st_uid, before.st_gid)
        draft.chmod(before.st_mode)
    return outline


def _plain(text: str) -> Any:
    """The document with every scalar as text, or None if it is not YAML."""
    with suppress(yaml.YAMLError):
        return yaml.load(text, yaml.BaseLoader)
    return None


def _edited(text: str, node: yaml.MappingNode, changes: Mapping[str, str | None], entry: Mapping[str, Any]) -> str:
    if node.flow_style:
        return text[: node.start_mark.index] + json.dumps(entry, ensure_ascii=False) + text[node.end_mark.index :]
    lines = {
        key: "" if value is None else f"{key}: {json.dumps(value, ensure_ascii=False)}"
        for key, value in changes.items()
    }
    present = [key.value for key, _ in node.value]
    # The last key is changed first, so that the places of those before it stay as they were.
    for key, value in reversed(node.value):
        if key.value == "driver":  # every entry has this key, so new ones go after its line
            end = (text + "\n").index("\n", value.end_mark.index)
            added = [line for name, line in lines.items() if line and name not in present]
            text = text[:end] + "".join(f"\n{' ' * key.start_mark.column}{line}" for line in added) + text[end:]
        if key.value in lines:
            text = text[: key.start_mark.index] + lines[key.value] + text[value.end_mark.index :]
    return text
