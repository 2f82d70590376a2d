"""The result of one check."""

from collections.abc import Awaitable
from typing import Literal, NamedTuple

from circadiand.errors import CircadiandError

Level = Literal["ok", "note", "FAIL"]
Verdict = tuple[Level, str]  # a failure's text ends with its remedy


class Check(NamedTuple):
    subject: str
    level: Level
    text: str


async def check(subject: str, verdict: Awaitable[Verdict]) -> Check:
    try:
        return Check(subject, *await verdict)
    except CircadiandError as error:
        return Check(subject, "FAIL", str(error))
