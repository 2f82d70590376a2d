"""Empties a Polar device's memory into the store. A file is erased only after it is both kept and committed."""

import asyncio
import math
import re
from contextlib import suppress
from datetime import UTC, datetime

from circadiand.drivers.base import Inbox
from circadiand.drivers.ble.polar import rec
from circadiand.drivers.ble.polar.files import USER_FOLDER, Files
from circadiand.drivers.ble.polar.pftp import RefusedError
from circadiand.drivers.ble.polar.timeline import FileReduction, Progress
from circadiand.drivers.bookmarks import bookmark, recall
from circadiand.drivers.drift import DeviceClock
from circadiand.errors import DecodeError
from circadiand.records import Axis
from circadiand.times import DAY

_FILE_DELAY_SECONDS = 600  # twice the time that a file may take to appear in its folder
_MOST_UNERASED = 1000  # bounds the list of files that are stored and not yet erased
_DEEPEST_FOLDER = 4  # how many levels are cleared, so that a faulty listing cannot recurse without end


class Collector:
    def __init__(self, files: Files, inbox: Inbox, clock: DeviceClock, axis: Axis) -> None:
        self.problems: list[str] = []
        self._files, self._inbox, self._clock, self._axis = files, inbox, clock, axis

    async def recording_folders(self) -> list[str]:
        """List the recordings' folders, oldest first. After a reset of the clock, that is not their order by name."""
        folders = []
        for day in await self._days():
            folders += [f"{day}R/{name}" for name in await self._files.listing(day + "R/") if name.endswith("/")]
        return sorted(folders, key=self._true_start)

    async def collect(self, closed_folders: list[str]) -> None:
        waiting = []
        for folder in closed_folders:
            sizes = {name: size for name, size in (await self._files.listing(folder)).items() if name[-1:] != "/"}
            waiting += [(folder, name, sizes[name]) for name in sorted(sizes, key=lambda n: rec.part_of(n).number)]
            # A folder emptied in this visit is kept until the next, in case its last file has yet to appear.
            if not sizes and abs(self._clock.now - self._true_start(folder)) > _FILE_DELAY_SECONDS:
                await self._remove_if_empty(folder)
        # Acceleration comes last, so that it is scored once, with its temperature at hand.
        for folder, name, size in sorted(waiting, key=lambda file: rec.part_of(file[1]).channel == "acceleration"):
            try:
                await self._take(folder, name, size)
            except (RefusedError, DecodeError) as error:  # one file must not hold up the others
                self.problems.append(f"{folder}{name} stays on the device: {error}")

    async def tidy(self) -> int:
        """Remove past days' empty folders, and return the free bytes.

        Once memory is short, the device's own daily summaries in them are downloaded and erased too.
        """
        free, total = await self._files.disk_bytes()
        recent = [f"{datetime.fromtimestamp(self._clock.now + days * DAY, UTC):%Y%m%d}/" for days in (-1, 0, 1)]
        for day in await self._days():
            if day.removeprefix(USER_FOLDER) not in recent:
                with suppress(RefusedError, DecodeError):
                    await self._clear(day, with_files=free < total * 2 / 3)
        return (await self._files.disk_bytes())[0]

    async def _take(self, folder: str, name: str, size: int) -> None:
        """Download a file, commit its readings and erase it. One that an earlier visit committed is only erased."""
        path, part = folder + name, rec.part_of(name)
        if part.channel is None or not size:
            await self._move(path, size)
            return
        key, identity = f"recording {part.channel}", f"{path} {size}"
        progress = await recall(self._inbox, key, Progress)
        if identity not in progress.stored:
            data = await self._download(path, size)
            kept, readings = await self._inbox.keep(path, [data]), []
            try:
                reduction = FileReduction(data, part.channel, progress, self._clock)
                readings = await asyncio.to_thread(reduction.readings, folder, part.number, self._axis)
                if reduction.faults:
                    await self._inbox.set_aside(f"part of {path} is left out: {reduction.faults[0]}", kept)
            except DecodeError as error:
                await self._inbox.set_aside(f"{path} is set aside: {error}", kept)
            progress.stored = [*progress.stored, identity][-_MOST_UNERASED:]
            await self._inbox.commit(readings, bookmark(key, progress))
        await self._files.remove(path)
        progress.stored.remove(identity)  # after a reset, another file can have the same name and size
        await self._inbox.commit([], bookmark(key, progress))

    async def _download(self, path: str, size: int) -> bytes:
        data = await self._files.get(path)
        if len(data) != size:  # packets are numbered modulo 16, so the loss of 16 in a row shows only in the size
            raise DecodeError(f"{len(data)} of its {size} bytes came")
        return data

    async def _move(self, path: str, size: int) -> None:
        """Keep a copy of a file that is not scored, and erase it from the device."""
        if size:
            await self._inbox.keep(path, [await self._download(path, size)])
        await self._files.remove(path)

    async def _clear(self, folder: str, *, with_files: bool) -> None:
        for name, size in (await self._files.listing(folder)).items():
            if name == "R/":  # recordings left there have not been scored, so they must stay
                await self._remove_if_empty(folder + name)
            elif with_files and not name.endswith("/"):
                await self._move(folder + name, size)
            elif with_files and folder.count("/") < USER_FOLDER.count("/") + _DEEPEST_FOLDER:
                await self._clear(folder + name, with_files=True)
        await self._remove_if_empty(folder)

    async def _remove_if_empty(self, folder: str) -> None:
        with suppress(RefusedError):
            if not await self._files.listing(folder):
                await self._files.remove(folder)

    async def _days(self) -> list[str]:
        return [USER_FOLDER + name for name in await self._files.listing(USER_FOLDER) if re.fullmatch(r"\d{8}/", name)]

    def _true_start(self, folder: str) -> float:
        stamp = rec.folder_time(folder)
        span = None if stamp is None else self._clock.span_of(stamp)
        return math.inf if stamp is None or span is None else span.true_time(stamp)
