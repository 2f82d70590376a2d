"""Real files. Rows, starts and lengths agree with pyActigraphy's and GGIRread's tests, where they give them."""

import math
import shutil
from datetime import datetime

import pytest

from circadiand.algorithms.kushida import Kushida
from circadiand.errors import RecordingError
from circadiand.formats.disk import read_files
from circadiand.formats.geneactiv import PageStream
from circadiand.formats.options import ReadOptions
from tests.support.reading import from_disk, instant
from tests.support.recordings import real, run_engine


@pytest.mark.parametrize(
    ("name", "start", "seconds", "rows", "total", "counts"),
    [
        ("native/example_01.AWD", "1918-01-23T13:58Z", 60, 18_401, 2_596_555, "actiwatch"),
        ("native/example_04.AWD", "1918-01-16T18:00Z", 60, 31_299, 2_533_404, "actiwatch"),
        ("native/example_actiwatch_file.awd", "2010-03-03T18:01Z", 60, 12_551, 2_442_882, "actiwatch"),
        ("native/test_sample_aw7.AWD", "2009-11-17T19:30Z", 15, 30_623, 2_165_639, "actiwatch"),
        ("native/test_sample_awl.AWD", "1996-11-10T16:22Z", 60, 12_774, 2_428_861, "actiwatch"),
        ("native/test_sample_awt.AWD", "2001-01-30T18:11Z", 60, 3862, 572_545, "actiwatch"),
        ("native/test_sample.agd", "2019-04-15T15:00+01:00", 10, 5394, 1_063_504, "actigraph"),
        ("native/test_sample.mtn", "2018-05-23T17:30+01:00", 5, 5978, 109_065, "motionwatch"),
        ("native/ActiGraph61.csv", "2016-08-15T21:35+01:00", 5, 990, 6295, "actigraph"),
        # GGIRread follows the declared dd/MM to 9 December; the rows and the download date say 12 September.
        ("native/ActiGraph13_timestamps_headers.csv", "2017-09-12T15:00+01:00", 1, 1000, 54_340, "actigraph"),
        ("native/ibutton.csv", "2012-10-11T12:14+01:00", 3600, 1587, 0, ""),
        ("native/U23-001_HOBOware.csv", "2017-01-13T01:00-08:00", 3600, 1000, 0, ""),
        ("chest/exp1.csv", "2017-10-19T20:49+01:00", 300, 1988, 102_399, "unstated"),
    ],
)
def test_every_row_is_read_and_the_epochs_run_evenly(name, start, seconds, rows, total, counts):
    readings, _ = from_disk(real(name), "Europe/London")
    assert [r.time for r in readings] == list(range(instant(start), instant(start) + rows * seconds, seconds))
    assert {(r.seconds, r.counts) for r in readings} == {(seconds, counts)}
    assert round(sum(r.activity or 0 for r in readings)) == total


@pytest.mark.parametrize(
    ("name", "channel", "first"),
    [
        ("native/test_sample_awl.AWD", "light", [0, 59, 25]),
        ("native/test_sample_awt.AWD", "temperature", [None, 32.71, 32.23]),
        ("native/test_sample_aw7.AWD", "light", [None, None, None]),
        ("native/ibutton.csv", "temperature", [22, 22.5, 22.5]),
        ("native/U23-001_HOBOware.csv", "temperature", [-0.311, -0.339, -0.339]),
        ("chest/exp1.csv", "temperature", [32.118, 32.362, 33.062]),
        ("chest/exp1.csv", "site", ["chest"] * 3),
    ],
)
def test_other_channels(name, channel, first):
    assert [getattr(r, channel) for r in from_disk(real(name))[0][:3]] == first


@pytest.mark.parametrize(
    ("name", "total"), [("ActiGraph61.csv", 63_952.33), ("ActiGraph13_timestamps_headers.csv", 255_707.4)]
)
def test_actigraph_axes_and_their_magnitude_add_up_to_ggirread_s_sum(name, total):
    axes = [[r.activity for r in from_disk(real(f"native/{name}"), columns={"activity": f"axis{n}"})[0]] for n in "123"]
    assert sum(sum(row) + math.hypot(*row) for row in zip(*axes, strict=True)) == pytest.approx(total, abs=0.05)


def test_an_awd_file_gives_the_wake_minutes_that_actiware_found():
    readings, _ = from_disk(real("native/example_actiwatch_file.awd"), "UTC")
    scorer = Kushida()
    asleep = [answer for r in readings for answer in scorer.update(r.time, r.seconds, r.activity)]
    for start, minutes, awake in (("03T22:57", 540, 35), ("04T23:46", 363, 29), ("06T00:01", 594, 74)):
        first = (instant(f"2010-03-{start}Z") - readings[0].time) // 60
        assert asleep[first : first + minutes].count(False) == awake


def test_geneactiv_s_first_page_is_ggirread_s():
    stream = PageStream()
    (pages,) = stream.feed(real("native/GENEActiv_testfile.bin").read_bytes())
    assert (pages.times[0, 0], pages.hz, pages.celsius[0]) == (1_369_908_774.5, 85.7, 21.5)
    assert pages.xyz[0, 299, 2] == pytest.approx(-0.808364034)
    assert pages.lux[0, 1] == pytest.approx(2.666667)


def test_geneactiv_gives_its_one_whole_epoch():
    (reading,), notes = from_disk(real("native/GENEActiv_testfile.bin"), "Europe/London")
    assert (reading.time, reading.counts) == (instant("2013-05-30T10:13+01:00"), "te_lindert-y")
    assert 21.5 < reading.temperature < 23.1
    assert notes[0].endswith("1 damaged pages are skipped")


def test_a_day_of_beats_gives_a_slower_pulse_by_night():
    readings, _ = from_disk(real("rr/user_1.csv"), "Europe/Rome", start=datetime(2019, 6, 3))
    assert instant("2019-06-03T10:10+02:00") <= readings[0].time < instant("2019-06-03T10:15+02:00")
    assert instant("2019-06-04T09:40+02:00") < readings[-1].time <= instant("2019-06-04T09:45+02:00")
    assert len(readings) > 0.95 * 2830
    night = [r.rr for r in readings if 0 <= r.time - instant("2019-06-04T02:00+02:00") < 4 * 3600]
    assert sum(night) / len(night) > 1.1 * sum(r.rr for r in readings) / len(readings)


def test_a_file_without_activity_is_refused_unless_the_caller_can_use_it():
    with pytest.raises(RecordingError, match="has no activity column"):
        read_files([real("native/ibutton.csv")], ReadOptions("UTC"), print)


@pytest.mark.parametrize(("asked", "epochs", "has_sleep"), [(None, 5394, False), (60, 899, True)])
def test_the_engine_scores_short_epochs_as_they_are_or_summed(asked, epochs, has_sleep):
    readings, _ = from_disk(real("native/test_sample.agd"), epoch_seconds=asked)
    rows = run_engine(readings)[1].epochs
    assert (len(rows), sum(row.epoch.activity for row in rows)) == (epochs, 1_063_504)
    assert sum(row.wear == "worn" for row in rows) > 0.7 * epochs
    assert any(row.sleep is not None for row in rows) == has_sleep


async def test_a_watched_folder_takes_every_kind(tmp_path, home):
    (tmp_path / "in").mkdir()
    rows = {"test_sample_awt.AWD": 3862, "test_sample.agd": 5394, "ActiGraph61.csv": 990}
    for number, name in enumerate([*rows, "ibutton.csv", "GENEActiv_testfile.bin"]):
        shutil.copy(real(f"native/{name}"), tmp_path / "in" / str(number))
    home.open({"driver": "folder", "path": tmp_path / "in", "settle_seconds": 1e-9})
    await home.driver.poll(home.inbox)
    assert len(await home.readings()) == sum(rows.values()) + 1
    assert len(await home.readings("temperature")) == 3861 + 1587 + 1
