"""What a driver and the daemon promise each other."""

from collections.abc import Sequence
from typing import Protocol

from circadiand.records import Reading


class Inbox(Protocol):
    """One device's way into the store."""

    async def commit(self, readings: Sequence[Reading], bookmark: tuple[str, str] | None = None) -> int:
        """Store readings and a (name, value) note of progress together, durably. Repeats are harmless.

        Returns how many readings disagree with one already stored.
        """

    async def bookmarks(self) -> dict[str, str]:
        """The notes of progress committed so far."""

    async def report(self, problems: Sequence[str]) -> None:
        """Say what is wrong with the device now. Empty means nothing."""


class Driver(Protocol):
    async def run(self, inbox: Inbox) -> None:
        """Deliver readings until cancelled. A driver that raises is run again after a pause."""
