"""Reading small files that a test writes."""

from datetime import datetime

from circadiand.formats.disk import read_files
from circadiand.formats.options import ReadOptions
from circadiand.formats.text_file import read_recording
from circadiand.times import instant_of

NAME = "PATIENT-NAME"  # stands in headers, and must get no further


def instant(text):
    return instant_of(datetime.fromisoformat(text))


def parse(text, timezone="Europe/Paris", **options):
    return read_recording(text if isinstance(text, bytes) else text.encode(), "f.csv", ReadOptions(timezone, **options))


def sound(text, timezone="Europe/Paris", **options):
    recording = parse(text, timezone, **options)
    assert recording.faults == []
    assert NAME not in repr(recording)
    return recording.readings


def from_disk(path, timezone="Europe/Paris", **options):
    """The readings and the notes."""
    notes = []
    return read_files([path], ReadOptions(timezone, **options), notes.append, need_activity=False), notes
