"""The `folder` driver: takes recordings that are dropped into a folder or grow there.

It polls, because change notifications miss network shares and remounted cards. It never writes there.
"""

import asyncio
import logging
import os
import stat
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

from circadiand.config.devices import FolderDevice
from circadiand.drivers.base import Driver, FileInbox, FileOrigin, Inbox
from circadiand.errors import RecordingError
from circadiand.formats.common.recording import Recording, Resume
from circadiand.formats.disk import load
from circadiand.formats.options import ReadOptions
from circadiand.formats.text_file import read_recording

log = logging.getLogger(__name__)

_UNFINISHED_SUFFIXES = (".tmp", ".part", ".partial", ".crdownload", ".swp", "~")
_FAULTS_LOGGED_PER_READ = 10
_READINGS_PER_COMMIT = 10_000  # a large file is committed in parts, so that deliveries can use the store in between


@dataclass(slots=True)
class _File:
    """What is known about one file in the folder."""

    version: str = ""  # its size and modification times, which change whenever the file does
    read_version: str = ""  # the version that was last read
    changed_at: float = 0.0
    finished: bool = False  # nothing more can come from this version
    resume: Resume | None = None
    faulty: bool = False
    unreadable_since: float | None = None
    problem: str | None = None
    logged: set[str] = field(default_factory=set)

    @property
    def times(self) -> tuple[float, float]:
        """When it was written, and when it came here. A copy may keep the first, but never the second."""
        modified, changed = (int(nanoseconds) / 1e9 for nanoseconds in self.version.split()[1:])
        return min(modified, changed), changed


class FolderDriver(Driver):
    def __init__(self, path: Path, options: ReadOptions, *, poll_seconds: float, settle_seconds: float) -> None:
        """A file is settled once it has not changed for `settle_seconds`. Only then is an unended last line taken."""
        self._path = path
        self._options = options
        self._poll_seconds = poll_seconds
        self._settle_seconds = settle_seconds
        self._files: dict[Path, _File] = {}
        self._bookmarks: dict[str, str] | None = None
        self._polling = asyncio.Lock()

    @classmethod
    def configured(cls, device: FolderDevice, timezone: str) -> "FolderDriver":
        options = ReadOptions(
            timezone=timezone,
            date_order=device.date_order,
            decimal=device.decimal,
            utc_offset=device.utc_offset,
            epoch_seconds=device.epoch_seconds,
            site=device.site,
            axis=device.axis,
            start=device.start,
            columns=device.columns,
        )
        return cls(device.path, options, poll_seconds=device.poll_seconds, settle_seconds=device.settle_seconds)

    async def run(self, inbox: Inbox) -> None:
        while True:
            await self.poll(cast(FileInbox, inbox))
            await asyncio.sleep(self._poll_seconds)

    async def poll(self, inbox: FileInbox) -> None:
        async with self._polling:
            await self._poll(inbox)

    @asynccontextmanager
    async def excluding(self, inbox: FileInbox, ordered_at: float) -> AsyncIterator[None]:
        """Make an exclusion inside this block, in which every file has been read and none is half read.

        A command can come long after it was given, and so set aside a correction too. The files that were written
        since it was given are therefore read again.
        """
        async with self._polling:
            await self._poll(inbox)
            with inbox.backlog():
                yield
                for file in self._files.values():
                    if file.times[0] > ordered_at:
                        file.finished, file.resume, file.read_version = False, None, ""
                await self._poll(inbox)

    async def _poll(self, inbox: FileInbox) -> None:
        if self._bookmarks is None:
            self._bookmarks = await inbox.bookmarks()
        versions, problems = await asyncio.to_thread(self._scan)
        self._files = {path: self._files.get(path) or _File() for path in versions}
        due = {}
        for path, file in self._files.items():
            if versions[path] != file.version:
                if versions[path].split()[:1] == file.version.split()[:1]:
                    file.resume = None  # it has not grown, so it has been put here again
                file.version, file.changed_at = versions[path], time.monotonic()
                file.finished = self._bookmarks.get(self._name(path)) == file.version
            if not file.finished and (file.read_version != file.version or self._settled(file)):
                due[path] = file
        if due:
            with inbox.backlog():
                for path, file in due.items():
                    await self._take(path, file, inbox)
                    file.read_version = file.version
        await inbox.report(problems + [file.problem for file in self._files.values() if file.problem])

    def _settled(self, file: _File) -> bool:
        return time.monotonic() - file.changed_at >= self._settle_seconds

    def _scan(self) -> tuple[dict[Path, str], list[str]]:
        """Return the version of each file that may be a recording, and a problem for each unreadable folder."""
        problems = []

        def unreadable(error: OSError) -> None:
            problems.append(_printable(f"{error.filename}: the folder cannot be read: {error.strerror}"))

        versions = {}
        for folder, subfolders, names in os.walk(self._path, onerror=unreadable):
            subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
            for path in (Path(folder, name) for name in sorted(names) if _may_be_recording(name)):
                try:
                    found = path.stat()
                except OSError:  # gone since the listing
                    continue
                if stat.S_ISREG(found.st_mode):
                    versions[path] = f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns}"
        return versions, problems

    async def _take(self, path: Path, file: _File, inbox: FileInbox) -> None:
        settled = self._settled(file)
        try:
            recording = await asyncio.to_thread(self._read, path, file, settled)
            if recording.resumed and await inbox.is_excluded(recording.readings):
                file.resume = None
                recording = await asyncio.to_thread(self._read, path, file, settled)
        except RecordingError as error:
            file.finished, file.resume = settled, None
            file.unreadable_since = file.unreadable_since or time.monotonic()
            # At first a file may be wrong only because it is still being copied.
            if settled or time.monotonic() - file.unreadable_since >= self._settle_seconds:
                file.problem = _without_file_name(error)
                self._log_once(file, [f"{error}. The file is skipped until it changes."])
            return
        file.unreadable_since = None
        readings, conflicts = await inbox.admit(recording.readings, FileOrigin(self._path, path, *file.times)), 0
        if left_out := len(recording.readings) - len(readings):
            if not recording.resumed and not readings:
                log.info("%s: its %d rows are excluded, or from before this patient's time", path, left_out)
            # The faults of a file that is someone else's are not this patient's.
            recording = replace(recording, readings=readings, faults=recording.faults if readings else [])
        faulty = bool(recording.faults) or (recording.resumed and file.faulty)
        finished = settled or not recording.open_line
        for at in range(0, len(readings), _READINGS_PER_COMMIT):
            conflicts += await inbox.commit(readings[at : at + _READINGS_PER_COMMIT])
        # A faulty file gets no bookmark, so that it is read and reported again whenever the daemon starts.
        if finished and not faulty and not recording.resumed:
            await inbox.commit([], (self._name(path), file.version))
        file.finished, file.faulty, file.resume = finished, faulty, recording.resume
        self._tell(path, file, recording, conflicts)

    def _read(self, path: Path, file: _File, settled: bool) -> Recording:
        try:
            data = load(path, self._options, still_growing=not settled)
            if isinstance(data, Recording):
                return data
            # If the file has grown since the scan, it is not settled after all.
            settled = settled and file.version.startswith(f"{len(data)} ")
            return read_recording(data, str(path), self._options, still_growing=not settled, resume=file.resume)
        except RecordingError:
            raise
        except Exception as error:  # a bug that one file sets off must not stop the others being read
            log.exception("reading %s failed", path)
            raise RecordingError(str(path), None, f"could not be read: {error!r}") from error

    def _tell(self, path: Path, file: _File, recording: Recording, conflicts: int) -> None:
        faults = recording.faults
        if faults or not file.faulty:
            file.problem = _without_file_name(faults[0]) if faults else None
        messages = [f"{fault}. The line is skipped." for fault in faults[:_FAULTS_LOGGED_PER_READ]]
        if len(faults) > _FAULTS_LOGGED_PER_READ:
            messages.append(f"{path}: {len(faults) - _FAULTS_LOGGED_PER_READ} more faulty lines are skipped")
        if conflicts:
            messages.append(f"{path}: {conflicts} rows disagree with stored ones; the larger values stand")
        if recording.readings and not recording.resumed:
            unmapped = sorted(self._options.columns.keys() - recording.mapped)
            messages += [f"{path}: has no column of the name given for {role}" for role in unmapped]
        self._log_once(file, messages + recording.notes)
        if not recording.resumed and recording.readings:
            log.info("%s: read %d rows", path, len(recording.readings))

    def _log_once(self, file: _File, messages: list[str]) -> None:
        for message in messages:
            if message not in file.logged:
                log.warning("%s", message)
        file.logged = set(messages)

    def _name(self, path: Path) -> str:
        return _printable(str(path.relative_to(self._path)))


def _may_be_recording(name: str) -> bool:
    return not name.startswith((".", "~$")) and not name.lower().endswith(_UNFINISHED_SUFFIXES)


def _without_file_name(error: RecordingError) -> str:
    """Word the error without its file name: problems leave the gateway, and files are often named after the patient."""
    return str(RecordingError("a file named in the log", error.line, error.cause))


def _printable(text: str) -> str:
    """Escape what is not UTF-8 in a file name, since the store and the servers take nothing else."""
    return text.encode(errors="backslashreplace").decode()
