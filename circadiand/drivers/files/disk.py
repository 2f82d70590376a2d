"""Reading recordings from disk."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from pathlib import Path

from circadiand.drivers.files.cwa import MAGIC
from circadiand.drivers.files.options import ReadOptions
from circadiand.drivers.files.reader import LONGEST_GAP_DAYS, Recording, read_recording
from circadiand.errors import RecordingError
from circadiand.records import NO_COUNTS, Reading
from circadiand.times import DAY

LARGEST_FILE_BYTES = 128 * 2**20  # over a year of ActTrust's widest rows


def load(path: Path, options: ReadOptions, *, still_growing: bool = False) -> bytes | Recording:
    """A text file's bytes, or the whole of a file of raw acceleration, which may be far too large to hold."""
    try:
        with path.open("rb") as file:
            if file.peek(len(MAGIC)).startswith(MAGIC):
                from circadiand.drivers.files.cwa_reader import read_cwa  # its filters take a second to import

                return Recording(open_line=True) if still_growing else read_cwa(file, str(path), options)
            data = file.read(LARGEST_FILE_BYTES + 1)
    except OSError as error:
        raise RecordingError(str(path), None, f"cannot be read: {error.strerror}") from None
    if len(data) > LARGEST_FILE_BYTES:
        raise RecordingError(str(path), None, f"larger than {LARGEST_FILE_BYTES >> 20} MB; split it")
    return data


def read_files(paths: Sequence[Path], options: ReadOptions, note: Callable[[str], None]) -> list[Reading]:
    """One patient's files as one time line. Any faulty line raises: someone is there to mend it."""
    files = []
    for path in paths:
        data = load(path, options)
        recording = read_recording(data, str(path), options) if isinstance(data, bytes) else data
        if recording.faults:
            first, others = recording.faults[0], len(recording.faults) - 1
            more = f" (and {others} more faulty lines)" if others else ""
            raise RecordingError(first.file, first.line, first.cause + more)
        if not recording.readings:
            raise RecordingError(str(path), None, "there are no rows under the header")
        for text in recording.notes:
            note(text)
        files.append((path, recording.readings))
    files.sort(key=lambda file: file[1][0].time)
    reached = files[0][1][0].time
    for path, readings in files:
        if readings[0].time - reached > LONGEST_GAP_DAYS * DAY:
            raise RecordingError(str(path), None, "starts over a year after the other files end; give it apart")
        reached = max(reached, readings[-1].time)
    if all(readings[0].counts == NO_COUNTS for _, readings in files):
        raise RecordingError(str(paths[0]), None, "has no activity column; add a file that has one")
    return sorted((reading for _, readings in files for reading in readings), key=attrgetter("time"))
