"""The `axivity` driver: when the logger is docked, it is copied, committed, erased and set to log again."""

import asyncio
import hashlib
import logging
import time
from dataclasses import dataclass
from pathlib import Path

from circadiand.config.devices import AxivityDevice
from circadiand.drivers.base import DeviceStatus, Driver, Inbox
from circadiand.drivers.bookmarks import bookmark, recall
from circadiand.drivers.clock_setting import Timekeeper
from circadiand.drivers.drift import DeviceClock
from circadiand.drivers.usb.axivity.commands import Identity, rate_code
from circadiand.drivers.usb.axivity.drive import Drive
from circadiand.drivers.usb.axivity.port import docked_port, open_port
from circadiand.drivers.usb.axivity.timeline import DownloadReduction
from circadiand.errors import DecodeError, DeviceError
from circadiand.formats import cwa

log = logging.getLogger(__name__)

# A logger left docked is visited again, to follow its charge and in case it was away between polls.
_REVISIT_SECONDS = 300


@dataclass(slots=True)
class _Stored:
    """How much of which recording has been committed. A recording that could not be erased goes on growing."""

    session: int | None = None  # the number of the last recording that this gateway started
    opening: str = ""  # a digest of the file's header and first block, which identifies the recording
    size: int = 0


class AxivityDriver(Driver):
    def __init__(self, device: AxivityDevice) -> None:
        self._device = device
        self._drive = Drive(device.path)

    async def run(self, inbox: Inbox) -> None:
        due = 0.0
        while True:
            if (port := await asyncio.to_thread(docked_port, self._device.port)) is None:
                due = 0.0
                await inbox.report([])  # a logger that is not docked is being worn, which is no problem
            elif time.monotonic() >= due:
                await self.visit(port, inbox)
                due = time.monotonic() + _REVISIT_SECONDS
            await asyncio.sleep(self._device.poll_seconds)

    async def visit(self, path: Path, inbox: Inbox) -> None:
        rate = rate_code(self._device.sample_hz)
        with open_port(path) as port:
            identity = await port.identity()
            unit = f"Axivity {identity.device}"
            keeper = await Timekeeper.compare(inbox, unit, port)
            await inbox.contact(keeper.status(await port.battery_percent()))
            opening, size = await self._drive.opening()
            await inbox.contact(DeviceStatus(free_bytes=await self._drive.free_bytes()))
            header = self._own_header(opening, identity) if size else None
            stored, holds_data = await recall(inbox, unit, _Stored), size > cwa.HEADER_BYTES
            if holds_data:
                with inbox.backlog():
                    await self._collect(unit, opening, size, stored, keeper.clock, inbox)
            if keeper.clock.needs_setting:
                await keeper.set(port)
            if holds_data or not header or (header.session, header.rate_code) != (stored.session, rate):
                session = _next_session(header.session if header else 0)
                await self._drive.release()
                await port.erase_and_start(session, rate)
                await inbox.commit([], bookmark(unit, _Stored(session=session)))
                log.info("%s is ready to be worn again", unit)
        await inbox.report(keeper.problems)

    def _own_header(self, opening: bytes, docked: Identity) -> cwa.Header:
        """Return the file's header, after checking that the file belongs to the docked logger.

        If it were an old copy or another logger's, the docked logger would be erased unread.
        """
        try:
            header = cwa.read_header(opening)
        except DecodeError as error:
            raise DeviceError(f"{self._device.path}: {error}; the logger is left as it is") from None
        # The next session is on the logger already if an earlier visit ended just short of erasing.
        sessions = (None, header.session, _next_session(header.session))
        if header.device != docked.device or docked.session not in sessions:
            raise DeviceError(
                f"the file in {self._device.path} is session {header.session} of logger {header.device}, not that of "
                f"the docked logger {docked.device}; see that path is where its drive is mounted"
            )
        return header

    async def _collect(
        self, unit: str, opening: bytes, size: int, stored: _Stored, clock: DeviceClock, inbox: Inbox
    ) -> None:
        digest = hashlib.sha256(opening).hexdigest()
        done = stored.size if stored.opening == digest and stored.size <= size else cwa.HEADER_BYTES
        if done == size:
            return
        download = await inbox.keep(f"{unit}.cwa", self._drive.chunks(size))
        reduction = DownloadReduction(clock, self._device.axis)
        batches, epochs = reduction.batches(download, done - done % cwa.BLOCK_BYTES), 0
        while (readings := await asyncio.to_thread(next, batches, None)) is not None:
            if readings:
                await inbox.commit(readings)
                epochs += len(readings)
        if reduction.faults:
            reason = f"part of a recording is left out: {'; '.join(reduction.faults)}"
            await inbox.set_aside(reason, download if reduction.worth_keeping or not epochs else None)
        await inbox.commit([], bookmark(unit, _Stored(stored.session, digest, size)))
        log.info("%s: %d epochs are stored", unit, epochs)


def _next_session(session: int) -> int:
    return (session + 1) % 2**31
