"""Reads and changes where a clinic's configuration says that its files are, without reading the secrets in them."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import BaseModel, BeforeValidator, ConfigDict

from circadiand.clinic.setup.places import Places
from circadiand.config.clinic import Broker
from circadiand.config.load import load
from circadiand.config.values import LocalPath, small_file
from circadiand.formats.common.text import decode


def _without_password(section: object) -> object:
    return section | {"admin_password": None} if isinstance(section, dict) else section


class Outline(BaseModel):
    model_config = ConfigDict(extra="allow")
    state_dir: LocalPath
    notify: object  # it is required, which tells a clinic's configuration from a gateway's
    broker: Annotated[Broker | None, BeforeValidator(_without_password)] = None

    @property
    def own_broker(self) -> Broker | None:
        """The broker, if `clinic init` made it."""
        return self.broker if self.broker and self.broker.folder and self.broker.config_file else None


class _Document(BaseModel):
    model_config = ConfigDict(extra="allow")


def named_in(config: Path) -> tuple[set[Path], set[str]]:
    """The files and the environment variables that hold its secrets and certificates."""
    values = [(key, value) for key, value in _leaves(load(config, _Document).model_extra) if key != "config_file"]
    names = (os.path.expanduser(value) for key, value in values if key == "file" or key.endswith("_file"))  # noqa: PTH111
    files = {Path(os.path.abspath(config.parent / name)) for name in names}  # noqa: PTH100 - it keeps links
    return files, {value for key, value in values if key == "env"}


def moved_to(config: Path, where: Places, *, with_broker: bool) -> bytes:
    """The text of a configuration that has loaded, with these places in it. Its comments are kept."""
    text, places = decode(small_file(config), strict=True), {"state_dir": where.state_dir}
    if with_broker:
        places |= {"broker.folder": where.broker_dir, "broker.config_file": where.broker_config}
    root, changes = yaml.compose(text, yaml.SafeLoader), {}
    for keys, path in places.items():
        node: Any = root
        for key in keys.split("."):
            node = next(value for name, value in node.value if name.value == key)
        if node.value != str(path):
            changes[node.start_mark.index, node.end_mark.index] = json.dumps(str(path), ensure_ascii=False)
    for (start, end), value in sorted(changes.items(), reverse=True):
        text = text[:start] + value + "\n" * text[start:end].endswith("\n") + text[end:]
    return text.encode()


def _leaves(value: object, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, Mapping | list):
        for name, inner in value.items() if isinstance(value, Mapping) else ((key, item) for item in value):
            yield from _leaves(inner, name)
