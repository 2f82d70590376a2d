"""What a recording may not exceed. Each limit lies above real use and is checked before the work it would cause."""

from collections.abc import Sequence

from circadiand.errors import RecordingError
from circadiand.records import Reading
from circadiand.times import DAY

LARGEST_TEXT_BYTES = 128 * 2**20  # over a year of ActTrust's widest rows
LARGEST_DATABASE_BYTES = 512 * 2**20  # an AGD file takes about 55 bytes an epoch
LARGEST_RAW_BYTES = 8 * 2**30  # a full logger holds 1 GB or so
LONGEST_LINE = 2**16
MOST_EPOCHS = 3_000_000  # 34 days at 1 s, 5 years at 1 min
LONGEST_GAP_DAYS = 366
LONGEST_SPAN_DAYS = 5 * 366
LAST_INSTANT = 253_370_764_800  # the year 9999 starts, which leaves room for zone offsets and day boundaries

PAST_THE_CALENDAR = "the time is past the year 9998; check the dates"
LINE_TOO_LONG = f"the line is longer than {LONGEST_LINE:,} characters; check that this is a recording, and whole"


def check_size(file: str, size: int, largest: int) -> None:
    if size > largest:
        raise RecordingError(file, None, f"larger than {largest >> 20} MB; split it")


def check_count(file: str, count: int, things: str) -> None:
    if count > MOST_EPOCHS:
        raise RecordingError(file, None, f"has over {MOST_EPOCHS:,} {things}; split it, or export longer epochs")


def check_span(file: str, span: float, epoch_seconds: int) -> None:
    """Gaps count, since every epoch of a gap gets a row and a place in memory."""
    longest = min(LONGEST_SPAN_DAYS * DAY, MOST_EPOCHS * epoch_seconds)
    if span > longest:
        raise RecordingError(
            file,
            None,
            f"the recording spans {span / DAY:,.0f} days, and the limit for epochs of {epoch_seconds} s is "
            f"{longest // DAY:,} days; check the dates, or split it",
        )


def check_readings(file: str, readings: Sequence[Reading]) -> None:
    """`readings` are in time order. A logger without activity makes no epochs of its own beside one with it."""
    if readings:
        if readings[-1].time >= LAST_INSTANT:
            raise RecordingError(file, None, PAST_THE_CALENDAR)
        lengths = {reading.seconds for reading in readings if reading.counts} or {readings[0].seconds}
        check_span(file, readings[-1].time - readings[0].time, min(lengths))
