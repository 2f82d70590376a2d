"""Saves and restores a driver's own state as JSON in a bookmark, which `Inbox.commit` stores with the readings."""

from typing import TypeVar

from pydantic import TypeAdapter
from pydantic_core import to_json

from circadiand.drivers.base import Inbox

_State = TypeVar("_State")


async def recall(inbox: Inbox, name: str, kind: type[_State]) -> _State:
    """Return the state last committed under `name`, or a fresh one.

    `kind` is a dataclass with a default for every field, so that a later release can add fields.
    """
    return TypeAdapter(kind).validate_json((await inbox.bookmarks()).get(name, "{}"))


def bookmark(name: str, state: object) -> tuple[str, str]:
    return name, to_json(state).decode()
