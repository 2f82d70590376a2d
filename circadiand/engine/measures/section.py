"""A section is a dictionary of one method's results by name, as `analyze --json` prints it.

A section always has the same keys. If there is too little data, the values are None and `unknown_reason` says why.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, fields
from typing import Any

from circadiand.errors import InsufficientDataError

Section = dict[str, Any]
REASON = "unknown_reason"


def attempt(keys: Iterable[str] | type[Any], compute: Callable[[], Any]) -> Section:
    """The section that `compute` gives, or one of Nones with the reason if it has too little data.

    `keys` is either a dataclass that `compute` returns, or the names of the mapping or sequence that it returns.
    """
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
    """Merges sections into one, which keeps the first reason that any of them gives."""
    values = {name: value for part in parts for name, value in part.items() if name != REASON}
    return values | {REASON: next(filter(None, (part.get(REASON) for part in parts)), None)}
