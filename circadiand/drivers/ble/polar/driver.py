"""The `polar` driver, which collects the device's recordings or streams from it live.

A sensor cannot stream and record at once, and nothing can start a recording once the patient has walked
out. So by default the device always records, and each visit closes the recordings, starts new ones, and
collects the old. Coming home after a day out is then only a longer visit.
"""

import asyncio
import math
import time
from contextlib import suppress
from typing import NoReturn

from circadiand.config.devices import PolarDevice
from circadiand.drivers.base import DeviceStatus, Driver, Inbox
from circadiand.drivers.ble.link import Link, Packet, connect
from circadiand.drivers.ble.live import LiveFeed
from circadiand.drivers.ble.polar import frames
from circadiand.drivers.ble.polar.collect import Collector
from circadiand.drivers.ble.polar.files import synchronising
from circadiand.drivers.ble.polar.models import needs_enrolment
from circadiand.drivers.ble.polar.sensors import Sensors
from circadiand.drivers.clock_setting import Timekeeper
from circadiand.errors import CircadiandError, DeviceError
from circadiand.formats.common.reduce import Samples

_LOW_MEMORY_BYTES = 4 * 2**20  # recordings stop at 2 MB


class PolarDriver(Driver):
    def __init__(self, device: PolarDevice) -> None:
        self._device = device
        self._records = device.mode == "record"
        self._closed_folders: list[str] = []
        self._closed_at = -math.inf

    async def run(self, inbox: Inbox) -> None:
        while True:
            await self.visit(inbox)
            await asyncio.sleep(self._device.sync_seconds)

    async def visit(self, inbox: Inbox) -> None:
        """Connect once and collect the recordings. In live mode, go on to stream until the link fails."""
        async with connect(self._device.address) as link:
            if needs_enrolment(link.name) and not link.paired:
                raise DeviceError(f"not paired; put it beside the gateway and run `circadiand pair {link.address}`")
            sensors = await Sensors.open(link, self._device)
            if not self._records:
                await self._stream(link, sensors, inbox)
            if not sensors.can_record:
                raise DeviceError("this device cannot record; update its firmware, or set mode: live")
            try:
                await inbox.report(await self._synchronise(link, sensors, inbox))
            except (CircadiandError, asyncio.CancelledError):
                with suppress(DeviceError):  # whatever went wrong, the device must be left recording
                    await sensors.record()
                raise

    async def _synchronise(self, link: Link, sensors: Sensors, inbox: Inbox) -> list[str]:
        """Close the running recordings, see to the clock, and collect. Return the device's problems."""
        async with synchronising(link, self._device.silence_seconds) as files:
            if needs_enrolment(link.name):
                await files.ensure_first_use()
            keeper = await Timekeeper.compare(inbox, link.address, files)
            await inbox.contact(keeper.status(await link.battery_percent()))
            collector = Collector(files, inbox, keeper.clock, self._device.axis)
            # Restarting the recordings leaves a gap in the data, so it is skipped when a failed visit is retried.
            if time.monotonic() - self._closed_at >= self._device.sync_seconds or keeper.clock.needs_setting:
                folders = await collector.recording_folders()
                await sensors.stop_all()
                self._closed_folders, self._closed_at = folders, time.monotonic()
                await sensors.settle_mode()
                if keeper.clock.needs_setting:
                    await keeper.set(files)
            if self._records:
                await sensors.record()
            with inbox.backlog():
                await collector.collect(self._closed_folders)
            free_bytes = await collector.tidy()
        self._closed_at = -math.inf
        problems = await sensors.record() if self._records else []  # again, now that there is room
        problems += await sensors.arm(on=self._records) + collector.problems + keeper.problems
        if free_bytes < _LOW_MEMORY_BYTES:
            problems.append(f"only {free_bytes / 2**20:.1f} MB of its memory could be freed; recording stops at 2 MB")
        await inbox.contact(DeviceStatus(free_bytes=free_bytes))
        if keeper.problems and not self._records:
            raise DeviceError(keeper.problems[0])
        return problems

    async def _stream(self, link: Link, sensors: Sensors, inbox: Inbox) -> NoReturn:
        problems = await self._synchronise(link, sensors, inbox) if sensors.can_record else []
        await sensors.stop_all()
        await sensors.settle_mode()
        problems += await sensors.stream()
        previous: dict[int, int] = {}

        def decode(packet: Packet) -> list[Samples]:
            found = frames.frame(packet.data)
            before, previous[found.type] = previous.get(found.type, 0), found.nanoseconds
            return [frames.samples(found, sensors.settings.get(found.type, {}), before, packet.arrival)]

        feed = LiveFeed(link, inbox, self._device.silence_seconds, self._device.axis)
        await feed.run(sensors.receive, decode, problems)
