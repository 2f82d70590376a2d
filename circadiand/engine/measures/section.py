"""A section is a method's results by name. What the data cannot support is None, with the reason beside it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, fields
from typing import Any

from circadiand.errors import InsufficientDataError

Section = dict[str, Any]
REASON = "unknown_reason"


def attempt(keys: Iterable[str] | type[Any], compute: Callable[[], Any]) -> Section:
    """`keys` may be a dataclass, and `compute` may give one of those, a mapping, or the values in order."""
    names = [field.name for field in fields(keys)] if isinstance(keys, type) else list(keys)
    reason = None
    try:
        found = compute()
    except InsufficientDataError as error:
        values, reason = dict.fromkeys(names), str(error)
    else:
        named = asdict(found) if isinstance(keys, type) else found
        values = dict(named if isinstance(named, Mapping) else zip(names, named, strict=True))
    return {name.removesuffix("_"): value for name, value in values.items()} | {REASON: reason}


def joined(*parts: Section) -> Section:
    """With the first reason that any part gives."""
    values = {name: value for part in parts for name, value in part.items() if name != REASON}
    return values | {REASON: next(filter(None, (part.get(REASON) for part in parts)), None)}
