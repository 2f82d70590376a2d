"""Reads the YAML file, and names the line and key of every mistake. No message repeats a secret.

Scalars stay text until the schema gives them a type, so the patient `017` is not the octal number 15.
"""

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from circadiand.config.devices import settings_class
from circadiand.config.settings import Settings
from circadiand.config.values import small_file
from circadiand.errors import ConfigError
from circadiand.formats.common.text import decode

_Place = tuple[str | int, ...]  # the keys and list indices that lead to a value
_Settings = TypeVar("_Settings", bound=BaseModel)
_Keys = Callable[[_Place], list[str]]  # gives the keys that are allowed in the section that holds a place
_DEEPEST = 8  # levels of nesting; the limit also stops a YAML alias that refers to itself
_MOST_VALUES = 50_000  # a few lines of aliases can stand for billions
_SURROGATE = re.compile("[\ud800-\udfff]")  # half of a UTF-16 pair, which no store or server accepts
_NO_VALUE = object()  # stands for a key with nothing after it, and fails validation as any type
_WORDING = {
    "missing": "this key is required",
    "model_type": "expected keys and values",
    "list_type": "expected a list, with a - before each item",
    "too_short": "expected at least one item",
    "string_type": "expected text",
    "path_type": "expected a path",
    "int_parsing": "expected a whole number",
    "float_parsing": "expected a number",
    "bool_parsing": "expected true or false",
}


def load_settings(path: Path) -> Settings:
    return load(path, Settings)


def load(path: Path, kind: type[_Settings]) -> _Settings:
    lines: dict[_Place, int] = {(): 1}
    document = _plain(_compose(path), (), lines, path)
    try:
        return kind.model_validate(document, context={"folder": path.absolute().parent})
    except ValidationError as error:
        mistakes = error.errors()
    keys = partial(_keys_beside, kind, document)
    unknown = [mistake["loc"] for mistake in mistakes if mistake["type"] == "extra_forbidden"]
    misspelt = {(*place[:-1], _nearest_key(place, keys)) for place in unknown}
    described = [_describe(mistake, keys, lines) for mistake in mistakes if mistake["loc"] not in misspelt]
    raise ConfigError("\n".join(f"{path}, line {line}: {text}" for line, text in sorted(described)))


def _compose(path: Path) -> yaml.Node:
    try:
        data = small_file(path)
        root: yaml.Node | None = yaml.compose(decode(data, strict=True), yaml.SafeLoader)
    except OSError as error:
        raise ConfigError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise ConfigError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = str(error.problem)
        if "'\\t'" in problem:
            problem = "a tab; use spaces"
        elif "alias" in problem or "tag" in problem:  # these would quote a password that starts with * or !
            problem = "a value that starts with * or ! needs quotes"
        raise ConfigError(f"{path}, line {line}: not valid YAML: {problem}") from None
    except (yaml.YAMLError, RecursionError):
        raise ConfigError(f"{path}: not a YAML text file") from None
    except (ValueError, OverflowError):  # PyYAML lets these out of its scanner
        cause = "a \\U escape or the %YAML version is out of range; put text with a \\ in single quotes"
        raise ConfigError(f"{path}: not valid YAML: {cause}") from None
    if root is None:
        raise ConfigError(f"{path}: the file is empty; start from an example in config/")
    return root


def _plain(node: yaml.Node, place: _Place, lines: dict[_Place, int], path: Path) -> object:
    """Turn a YAML node into dicts, lists and strings, and note in `lines` the line of each place."""
    if cause := _unusable(node, len(place), len(lines)):
        raise ConfigError(f"{path}, line {node.start_mark.line + 1}: {cause}")
    if isinstance(node, yaml.SequenceNode):
        lines.update({(*place, index): item.start_mark.line + 1 for index, item in enumerate(node.value)})
        return [_plain(item, (*place, index), lines, path) for index, item in enumerate(node.value)]
    if not isinstance(node, yaml.MappingNode):
        return node.value
    mapping = {}
    for key, value in node.value:
        inner, line = (*place, str(key.value)), key.start_mark.line + 1
        if inner in lines:
            raise ConfigError(f"{path}, line {line}: {_dotted(inner)}: already given on line {lines[inner]}")
        lines[inner] = line
        if not value.tag.endswith(":null"):
            mapping[inner[-1]] = _plain(value, inner, lines, path)
        elif not value.value:  # `mqtt: null` switches alerts off, but a bare `mqtt:` may be a slip and is refused
            mapping[inner[-1]] = _NO_VALUE
    return mapping


def _unusable(node: yaml.Node, depth: int, values_so_far: int) -> str | None:
    if depth > _DEEPEST:
        return "nested too deeply"
    if values_so_far > _MOST_VALUES:
        return f"the file has over {_MOST_VALUES:,} values; check the aliases (*) that refer to this line"
    if not node.tag.startswith("tag:yaml.org"):
        return "a value that starts with ! needs quotes"
    if isinstance(node.value, str) and _SURROGATE.search(node.value):
        return "a \\u escape is half of a character; write the character itself"
    return None


def _describe(mistake: ErrorDetails, keys: _Keys, lines: dict[_Place, int]) -> tuple[int, str]:
    place = mistake["loc"]
    if mistake["type"] == "extra_forbidden":
        nearest = _nearest_key(place, keys)
        hint = f"did you mean {nearest}?" if nearest else f"the keys here are {', '.join(keys(place))}"
        cause = f"unknown key; {hint}"
    elif mistake["input"] is _NO_VALUE:
        cause = "has no value; give one or remove the key"
    else:
        message = mistake["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
        cause = _WORDING.get(mistake["type"], message)
    line = next(lines[place[:length]] for length in range(len(place), -1, -1) if place[:length] in lines)
    return line, f"{_dotted(place)}: {cause}" if place else cause


def _nearest_key(place: _Place, keys: _Keys) -> str | None:
    return next(iter(get_close_matches(str(place[-1]).lower(), keys(place), n=1)), None)


def _keys_beside(section: type[BaseModel], document: Any, place: _Place) -> list[str]:
    if place[0] == "devices" and len(place) > 2:
        section, place = settings_class(document["devices"][place[1]]["driver"]), place[2:]
    for key in place[:-1]:
        if isinstance(key, str):
            kind = section.model_fields[key].annotation
            section = next(k for k in (*get_args(kind), kind) if isinstance(k, type) and issubclass(k, BaseModel))
    return list(section.model_fields)


def _dotted(place: _Place) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in place).lstrip(".")
