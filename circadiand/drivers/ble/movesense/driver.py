"""The `movesense` driver, which collects the sensor's logs or streams from it live.

The logbook can only be erased whole, so a visit stops logging, stores every log, erases them and starts again.
"""

import asyncio
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import NoReturn

from circadiand.config.devices import MovesenseDevice
from circadiand.drivers.base import Driver, Inbox
from circadiand.drivers.ble.link import Link, Packet, connect
from circadiand.drivers.ble.live import LiveFeed
from circadiand.drivers.ble.movesense import gsp, timeline
from circadiand.drivers.ble.movesense.client import FIRST_SUBSCRIPTION, Client
from circadiand.drivers.bookmarks import bookmark, recall
from circadiand.drivers.clock_setting import Timekeeper
from circadiand.errors import CircadiandError, DecodeError, DeviceError
from circadiand.formats.common.reduce import Samples, beat_times

REBOOT_SECONDS = 4.0  # about how long the sensor takes to restart
_ATTEMPTS = 3
_LONGEST_PACKET_BYTES = 1024  # bounds a live message that is continued without end
_PULSE, _TEMPERATURE = "/Meas/HR", "/Meas/Temp"


@dataclass(slots=True)
class _Logbook:
    stored: list[str] = field(default_factory=list)  # downloads committed and not yet erased


class MovesenseDriver(Driver):
    def __init__(self, device: MovesenseDevice) -> None:
        self._device = device
        self._paths = [f"/Meas/Acc/{device.sample_hz}", *[_PULSE] * device.pulse, *[_TEMPERATURE] * device.temperature]

    async def run(self, inbox: Inbox) -> None:
        while True:
            await self.visit(inbox)
            await asyncio.sleep(self._device.sync_seconds)

    async def visit(self, inbox: Inbox) -> None:
        """Connect once and collect the logs. In live mode, stream instead until the link fails."""
        device = self._device
        async with connect(device.address) as link:
            client = await Client.open(link, device.silence_seconds)
            keeper = await Timekeeper.compare(inbox, device.address, client)
            await inbox.contact(keeper.status(await client.battery_percent()))
            if device.mode == "live":
                await self._stream(link, client, keeper, inbox)
            try:
                with inbox.backlog():
                    erased = await self._collect(client, keeper, inbox)
            except (CircadiandError, asyncio.CancelledError):
                with suppress(DeviceError):  # whatever went wrong, the device must be left logging
                    await self._log(client, keeper)
                raise
            await (client.reboot() if erased else self._log(client, keeper))
        if erased:  # firmware up to 2.3.1 will not log again until it has restarted
            await asyncio.sleep(REBOOT_SECONDS)
            async with connect(device.address) as link:
                await self._log(await Client.open(link, device.silence_seconds), keeper)
        await inbox.report(keeper.problems)

    async def _log(self, client: Client, keeper: Timekeeper) -> None:
        """Start logging, unless the sensor is logging already."""
        if not await client.is_logging():
            await keeper.set(client)
            await client.ask(gsp.Op.LOGGER_PATHS, gsp.paths(*self._paths, "/Time/Detailed"))
            await client.ask(gsp.Op.LOGGER_STATE, bytes([gsp.LOG]))

    async def _collect(self, client: Client, keeper: Timekeeper, inbox: Inbox) -> bool:
        """Stop logging, store every log, and erase the logbook. Return whether there was anything to erase."""
        if await client.is_logging():
            await client.ask(gsp.Op.LOGGER_STATE, bytes([gsp.STOP_LOGGING]))
        sizes = gsp.log_sizes(await client.get("/Mem/Logbook/entries"))
        if not sizes:
            return False
        logbook = await recall(inbox, "logbook", _Logbook)
        for number in count(min(sizes)):
            data = await _fetch(client, number, sizes.get(number, 0))
            if data is not None:
                await self._store(data, number, logbook, keeper, inbox)
            elif number > max(sizes):
                break
        await client.ask(gsp.Op.ERASE_LOGS)
        await inbox.commit([], bookmark("logbook", _Logbook()))
        return True

    async def _store(self, data: bytes, number: int, logbook: _Logbook, keeper: Timekeeper, inbox: Inbox) -> None:
        kept = await inbox.keep(f"log-{number}.sbem", [data])
        if not data or kept.name in logbook.stored:
            return
        try:
            readings, skipped = await asyncio.to_thread(timeline.log_readings, data, self._device, keeper.clock)
            if skipped:
                await inbox.set_aside(f"{skipped} damaged parts of log {number} are left out", kept)
        except DecodeError as error:
            await inbox.set_aside(f"log {number} is set aside: {error}", kept)
            readings = []
        logbook.stored.append(kept.name)
        await inbox.commit(readings, bookmark("logbook", logbook))

    async def _stream(self, link: Link, client: Client, keeper: Timekeeper, inbox: Inbox) -> NoReturn:
        if keeper.problems:
            raise DeviceError(keeper.problems[0])
        if keeper.clock.needs_setting:
            await keeper.set(client)
        paths = dict(enumerate(self._paths, FIRST_SUBSCRIPTION))
        for reference, path in paths.items():
            await client.ask(gsp.Op.SUBSCRIBE, gsp.paths(path), reference)
        spacing = timeline.Spacing(self._device.sample_hz)
        unfinished: dict[int, bytes] = {}

        def decode(packet: Packet) -> list[Samples]:
            """Decode the previous message. Nothing marks a message's end, so it is whole when the next begins."""
            kind, reference, body = gsp.message(packet.data)
            if kind == gsp.MORE_DATA and reference in unfinished:
                unfinished[reference] = (unfinished[reference] + body)[:_LONGEST_PACKET_BYTES]
            if kind != gsp.DATA or reference not in paths:
                return []
            whole, unfinished[reference] = unfinished.get(reference), body
            return _live_samples(paths[reference], whole, spacing, packet.arrival) if whole else []

        feed = LiveFeed(link, inbox, self._device.silence_seconds, self._device.axis)
        await feed.run(client.notifications.poll, decode)


async def _fetch(client: Client, number: int, listed_bytes: int) -> bytes | None:
    for _ in range(_ATTEMPTS):
        with suppress(DecodeError):
            data = await client.fetch(number)
            if len(data or b"") >= listed_bytes:
                return data
    raise DeviceError(f"log {number} did not come whole in {_ATTEMPTS} attempts; nothing has been erased")


def _live_samples(path: str, data: bytes, spacing: timeline.Spacing, arrival: float) -> list[Samples]:
    if path == _PULSE:
        intervals = gsp.heart_rate(data)[1]
        return [Samples("rr", beat_times(intervals, arrival), intervals)]
    if path == _TEMPERATURE:
        stamp, kelvin = gsp.kelvin(data)
        return [timeline.temperature(stamp / 1000, kelvin)]
    stamp, metres = gsp.acceleration(data)
    return spacing.samples(stamp / 1000, metres)
