"""What a driver and the daemon promise each other."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from circadiand.records import Reading


@dataclass(frozen=True, slots=True, kw_only=True)
class DeviceStatus:
    """None leaves the last known value as it is."""

    battery_percent: int | None = None
    free_bytes: int | None = None
    clock_offset_seconds: float | None = None  # positive when the device is ahead
    clock_drift_ppm: float | None = None


class Inbox(Protocol):
    """One device's way into the store."""

    async def commit(self, readings: Sequence[Reading], bookmark: tuple[str, str] | None = None) -> int:
        """Store readings and a (name, value) note of progress together, durably. Repeats are harmless.

        Returns how many readings disagree with one already stored.
        """

    def backlog(self) -> AbstractContextManager[None]:
        """Hold alerts while old data come in several commits, so that what is long over is seen to be over."""

    async def bookmarks(self) -> dict[str, str]:
        """The notes of progress committed so far."""

    async def report(self, problems: Sequence[str]) -> None:
        """Say what is wrong with the device now. Empty means nothing."""

    async def contact(self, status: DeviceStatus) -> None:
        """Say that the device has just answered, and how it is."""

    async def keep(self, name: str, chunks: Iterable[bytes]) -> Path:
        """Store a download as it came, durably. `chunks` is read in a thread. Older downloads may make way."""

    async def set_aside(self, reason: str, download: Path | None = None) -> None:
        """Report data that could not be used. The download that holds them, from `keep`, is kept for good."""


class Driver(Protocol):
    async def run(self, inbox: Inbox) -> None:
        """Deliver readings until cancelled. A driver that raises is run again after a pause."""
