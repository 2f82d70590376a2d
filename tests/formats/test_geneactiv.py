"""GENEActiv BIN files, all simulated."""

import math
from datetime import datetime, timedelta

import numpy as np
import pytest

from circadiand.errors import RecordingError
from circadiand.formats.geneactiv import PageStream
from tests.support.reading import NAME, from_disk, instant

START = instant("2025-07-04T22:00+02:00")
GAINS, OFFSETS = (25_000, 26_000, 27_000), (500, -700, -3000)


def header(zone="GMT +02:00", set_at="2025-07-01 09:00:00:000"):
    lines = [
        "Device Identity",
        "Device Model:1.1",
        f"Time Zone:{zone}",
        f"Config Time:{set_at}",
        f"Subject Code:{NAME}",
    ]
    for axis, gain, offset in zip("xyz", GAINS, OFFSETS, strict=True):
        lines += [f"{axis} gain:{gain}", f"{axis} offset:{offset}"]
    return "\r\n".join([*lines, "Volts:300", "Lux:900", "", ""])


def pages(count, hz=10, true_hz=10, first=datetime(2025, 7, 4, 22)):
    """The forearm points 30° down and is still, at 33.5 °C and 600 lux."""
    g = (0, -0.5, math.sqrt(0.75))
    sample = "".join(f"{round((g[at] * GAINS[at] + OFFSETS[at]) / 100) & 0xFFF:03X}" for at in range(3)) + "322"
    stamps = (f"{first + timedelta(seconds=n * 300 / true_hz):%Y-%m-%d %H:%M:%S:%f}"[:-3] for n in range(count))
    fields = f"Temperature:33,5\r\nMeasurement Frequency:{hz},0\r\n{sample * 300}\r\n"
    return "".join(f"Recorded Data\r\nPage Time:{stamp}\r\n{fields}" for stamp in stamps)


def read(folder, text, timezone="Europe/Paris", **options):
    (folder / "a").write_bytes(text.encode())
    readings, notes = from_disk(folder / "a", timezone, **options)
    assert NAME not in repr((readings, notes))
    return readings, notes


@pytest.mark.parametrize("ending", ["\r\n", "\n", "\r"])
def test_samples_are_calibrated_and_joined_by_temperature_and_light(tmp_path, ending):
    readings, notes = read(tmp_path, (header() + pages(2)).replace("\r\n", ending), epoch_seconds=15)
    assert [(r.time - START, r.temperature, r.light) for r in readings] == [(at, 33.5, 600) for at in (0, 15, 30, 45)]
    assert (readings[0].position, notes) == (pytest.approx(30, abs=0.2), [])


@pytest.mark.parametrize("size", [7, 5000, 10**6])
def test_a_rate_1_per_cent_off_is_timed_by_the_pages_however_the_file_is_cut(size):
    data, stream = (header() + pages(5, hz=100, true_hz=99)).encode(), PageStream()
    found = [part for at in range(0, len(data), size) for part in stream.feed(data[at : at + size])]
    times = np.concatenate([part.times.ravel() for part in [*found, *stream.finish()]])
    assert len(times) == 1500
    assert times[:1200] - times[0] == pytest.approx(np.arange(1200) / 99, abs=0.002)


def test_a_corrupt_page_and_a_clock_reset_cost_only_their_own_epochs(tmp_path):
    good = pages(3)
    corrupt = good[: len(good) // 2] + "?" + good[len(good) // 2 + 1 :]
    readings, notes = read(tmp_path, header() + corrupt + pages(1, first=datetime(2000, 1, 1)))
    assert [r.time - START for r in readings] == [0, 60]
    assert "1 damaged pages" in notes[0]
    assert "1 epochs stamped over a year" in notes[1]


@pytest.mark.parametrize(
    ("stated", "options", "offset", "noted"),
    [
        ({"zone": "GMT +01:00"}, {}, 2, False),
        ({"zone": "GMT +01:00", "set_at": "2025-03-01 09:00:00:000"}, {}, 1, False),
        ({"zone": "GMT -05:00"}, {}, -5, True),
        ({"zone": "GMT -05:00"}, {"utc_offset": 0}, 0, False),
    ],
)
def test_the_clock_keeps_the_offset_it_was_set_with(tmp_path, stated, options, offset, noted):
    readings, notes = read(tmp_path, header(**stated) + pages(1), **options)
    assert (readings[0].time, bool(notes)) == (START + (2 - offset) * 3600, noted)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (header(), "ends before its first page"),
        (header() + "x" * 70_000, "followed by no page"),
        (header().replace("25000", "0") + pages(1), "no usable calibration"),
        (header() + pages(1)[:-99], "holds no whole epoch"),
    ],
    ids=["empty", "endless", "calibration", "cut"],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(RecordingError, match=cause):
        read(tmp_path, text)
