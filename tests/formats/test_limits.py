import contextlib
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from circadiand.errors import RecordingError
from circadiand.formats.common import limits
from circadiand.formats.disk import read_files
from circadiand.formats.options import ReadOptions
from tests.formats.test_epoch_formats import ACTIGRAPH, awd, mtn
from tests.formats.test_logger_exports import BEATS, IBUTTON, hobo
from tests.support.reading import from_disk, parse

TWO_ROWS = "time,activity\n2025-03-04 10:00:00,1\n2025-03-04 10:00:{:02},1\n"


@pytest.mark.parametrize(
    ("start", "largest"),
    [
        (b"time,activity\n", limits.LARGEST_TEXT_BYTES),
        (b"SQLite format 3\0", limits.LARGEST_DATABASE_BYTES),
        (b"Device Identity\r\n", limits.LARGEST_RAW_BYTES),
    ],
)
def test_a_file_too_large_is_refused_unread(tmp_path, start, largest):
    with (tmp_path / "a").open("wb") as file:
        file.write(start)
        file.truncate(largest + 1)  # sparse
    with pytest.raises(RecordingError, match=f"larger than {largest >> 20} MB"):
        from_disk(tmp_path / "a")
    (tmp_path / "a").unlink()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("(" * 100_000, "line 1: the line is longer than 65,536"),
        (awd() + "0\n" * limits.MOST_EPOCHS, "over 3,000,000 lines"),
        (mtn(("motion", 1, "0," * (limits.MOST_EPOCHS + 1))), "over 3,000,000 epochs"),
        (TWO_ROWS.format(1) + "2025-06-04 10:00:00,1\n", "spans 92 days, and the limit for epochs of 1 s is 34"),
        (
            "time,activity\n" + "".join(f"{2025 + n // 2}-03-04 10:0{n % 2},1\n" for n in range(150)),
            "spans 27,028 days",
        ),
    ],
    ids=["line", "lines", "epochs", "short epochs", "a stamp a year"],
)
def test_a_file_past_a_limit_is_refused(text, cause):
    with pytest.raises(RecordingError, match=cause):
        parse(text)


def test_a_row_too_long_costs_only_itself():
    recording = parse(TWO_ROWS.format(30) + "2025-03-04 10:01:00,1" + " " * 70_000 + "\n")
    assert (len(recording.readings), [fault.cause for fault in recording.faults]) == (2, [limits.LINE_TOO_LONG])


def test_the_span_is_limited_across_files(tmp_path):
    for month in ("03", "09"):
        (tmp_path / month).write_text(TWO_ROWS.format(1).replace("-03-", f"-{month}-"))
    with pytest.raises(RecordingError, match="spans 184 days"):
        read_files(list(tmp_path.iterdir()), ReadOptions("UTC"), print)


SAMPLES = [
    *ACTIGRAPH.values(),
    *(text[:300] for text in BEATS.values()),
    awd("1 , 2.5 M", "3 , 4", serial="L1"),
    mtn(("motion", 30, "1,2,"), ("Light", 60, "3,")),
    IBUTTON + "04/03/25 22:00:00,F,91\n04/03/25 22:10:00,F,91\n",
    hobo([f"{axis} Tilt, °" for axis in "XYZ"], "1,03/14/25 4:00 PM,0,90,90,", "2,03/14/25 4:01 PM,90,0,90,"),
    "year,month,day,hour,minute,activity\n2025,3,4,22,0,1\n2025,3,4,22,1,1\n",
]


@settings(max_examples=400)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 450), st.integers(0, 6), st.text('019,;"-:./\n eM²', max_size=9)), max_size=4),
)
def test_damage_to_any_format_raises_nothing_but_our_own_error(text, edits):
    for at, length, patch in edits:
        text = text[:at] + patch + text[at + length :]
    with contextlib.suppress(RecordingError):
        times = [reading.time for reading in parse(text, start=datetime(2025, 3, 4)).readings]
        assert times == sorted(times)
