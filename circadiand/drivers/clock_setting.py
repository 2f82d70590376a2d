"""Compares and sets one device's clock, and keeps its history in the store."""

import logging
import time
from typing import Protocol

from circadiand.drivers import ntp_status
from circadiand.drivers.base import DeviceStatus, Inbox
from circadiand.drivers.bookmarks import bookmark, recall
from circadiand.drivers.drift import GATEWAY_BEHIND, DeviceClock

log = logging.getLogger(__name__)


class HasClock(Protocol):
    async def read_clock(self) -> float: ...

    async def set_clock(self, now: float) -> None: ...


class Timekeeper:
    def __init__(self, inbox: Inbox, name: str, clock: DeviceClock) -> None:
        self.clock = clock
        self._inbox = inbox
        self._name = name
        self._gateway_lag = clock.now - time.time() if clock.gateway_doubted else 0

    @classmethod
    async def compare(cls, inbox: Inbox, unit: str, device: HasClock) -> "Timekeeper":
        """`unit` is the address or serial number: a replacement device has a history of its own."""
        name = f"clock {unit}"
        clock = await recall(inbox, name, DeviceClock)
        synchronised = ntp_status.synchronised()
        if jump := clock.compare(await device.read_clock(), time.time(), synchronised=synchronised):
            log.warning("%s: its clock has jumped by %+.0f s; stamps are corrected where that is possible", unit, jump)
        await inbox.commit([], bookmark(name, clock))
        return cls(inbox, name, clock)

    @property
    def problems(self) -> list[str]:
        return [GATEWAY_BEHIND] if self.clock.gateway_doubted else []

    def status(self, battery_percent: int | None) -> DeviceStatus:
        return DeviceStatus(
            battery_percent=battery_percent,
            clock_offset_seconds=self.clock.offset,
            clock_drift_ppm=self.clock.drift_ppm,
        )

    async def set(self, device: HasClock) -> None:
        """Only between recordings: one that runs on would hold a step."""
        await device.set_clock(time.time() + self._gateway_lag)
        self.clock.was_set(await device.read_clock(), time.time() + self._gateway_lag)
        await self._inbox.commit([], bookmark(self._name, self.clock))
