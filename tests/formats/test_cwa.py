"""CWA files, in the commands and in a watched folder."""

import json
import shutil
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from circadiand.errors import RecordingError
from circadiand.formats import cwa
from circadiand.formats.disk import read_files
from circadiand.formats.options import ReadOptions
from tests.drivers.emulators.axivity import blocks, header
from tests.support.daemon import circadiand
from tests.support.home import assert_worn
from tests.support.recordings import NOON, real


def read(folder, data, timezone="UTC", **options):
    (folder / "logger.dat").write_bytes(data)
    notes = []
    return read_files([folder / "logger.dat"], ReadOptions(timezone, **options), notes.append), notes


def samples(chunks):
    stream = cwa.BlockStream()
    runs = [run for chunk in chunks for run in stream.feed(chunk)] + list(stream.finish())
    return np.concatenate([np.column_stack([run.times, run.xyz]) for run in runs]), stream.bad_blocks


@pytest.mark.parametrize(("name", "count"), [("ax3", 145 * 120), ("ax6", 283 * 40)])
def test_real_files_give_every_sample_in_order_and_feel_gravity(name, count):
    rows, bad = samples([real(f"native/{name}_testfile.cwa").read_bytes()[1024:]])
    assert (len(rows), bad) == (count, 0)
    assert np.diff(rows[:, 0]) == pytest.approx(0.01, rel=0.05)
    assert np.median(np.linalg.norm(rows[:, 1:], axis=1)) == pytest.approx(1, abs=0.1)


@settings(max_examples=25)
@given(st.lists(st.integers(0, 20_000), max_size=12))
def test_a_stream_may_be_cut_anywhere(cuts):
    data = bytearray(blocks(NOON, NOON + 90))
    data[3000] ^= 1
    edges = [0, *sorted(cuts), len(data)]
    (whole, _), (parts, bad) = samples([bytes(data)]), samples(bytes(data[a:b]) for a, b in pairwise(edges))
    assert (np.array_equal(whole, parts), bad) == (True, 1)


def test_bad_blocks_and_a_cut_end_are_skipped_with_a_note(tmp_path):
    data = bytearray(header() + blocks(NOON, NOON + 600))
    data[20_000] ^= 1
    readings, notes = read(tmp_path, bytes(data[:-100]))
    assert_worn(readings, NOON, NOON + 600)
    assert "2 damaged blocks are skipped" in notes[0]


def test_stamps_years_off_are_left_out_with_a_note(tmp_path):
    reset = blocks(NOON + 600, NOON + 700, shown=lambda true: true - 25 * 365 * 86400)
    readings, notes = read(tmp_path, header() + blocks(NOON, NOON + 600) + reset)
    assert (readings[0].time, len(readings)) == (NOON, 20)
    assert "3 epochs stamped over a year from the rest" in notes[0]


def test_the_logger_s_clock_keeps_the_offset_of_its_start(tmp_path):
    change = 1_743_300_000  # 02:00 on the night that Paris skips that hour
    data = header() + blocks(change - 300, change + 300)
    assert [r.time for r in read(tmp_path, data, "Europe/Paris")[0]] == list(range(change - 3900, change - 3300, 30))
    assert read(tmp_path, data, "Europe/Paris", utc_offset=0)[0][0].time == change - 300


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (header(), {}, "holds no whole epoch"),
        (header()[:99], {}, "header is cut short"),
        (header(), {"epoch_seconds": 45}, "--epoch-seconds"),
        (header() + blocks(NOON, NOON + 300, rate_code=69), {}, "3.125 Hz cannot be scored"),
    ],
    ids=["empty", "cut", "epochs", "slow"],
)
def test_a_file_that_cannot_be_used_says_why(tmp_path, data, options, cause):
    with pytest.raises(RecordingError, match=cause):
        read(tmp_path, data, **options)


def test_the_commands_read_a_real_file():
    arguments = real("native/ax3_testfile.cwa"), "--timezone", "Europe/London"
    rows = circadiand("score", *arguments, "--epoch-seconds", "15").stdout.splitlines()
    assert (len(rows), rows[1][:25]) == (12, "2019-02-26T10:55:15+00:00")
    assert {row.split(",")[4] for row in rows[5:8]} == {"0"}  # it was being shaken
    recording = json.loads(circadiand("analyze", *arguments, "--json", "--axis", "X").stdout)["recording"]
    assert (recording["epoch_seconds"], recording["counts"]) == (30, "te_lindert-x")
    assert "no day is complete" in circadiand("replay", *arguments).stderr


async def test_a_watched_folder_takes_them_too(tmp_path, home):
    (tmp_path / "in").mkdir()
    shutil.copy(real("native/ax6_testfile.cwa"), tmp_path / "in")
    for settle_seconds, epochs in ((3600, 0), (1e-9, 3)):  # it may still be being copied
        home.open({"driver": "folder", "path": tmp_path / "in", "settle_seconds": settle_seconds})
        await home.driver.poll(home.inbox)
        assert len(await home.readings()) == epochs
