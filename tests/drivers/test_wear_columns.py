"""What a recording itself says about wear."""

import pytest

from circadiand.drivers.files.options import ReadOptions
from circadiand.drivers.files.reader import read_recording
from circadiand.engine.assembly import EpochAssembler
from circadiand.engine.wear import WearLabeller
from circadiand.errors import RecordingError
from circadiand.times import iso
from tests.support.recordings import NOON, UTC, run_engine


def recording(rows, header="time,activity,worn", **options):
    text = header + "\n" + "".join(f"{iso(NOON + 60 * minute, UTC)},{row}\n" for minute, row in enumerate(rows))
    return read_recording(text.encode(), "file.csv", ReadOptions("UTC", **options))


def labels(readings):
    return [row.wear for row in run_engine(readings)[1].epochs]


@pytest.mark.parametrize(("yes", "no"), [("1", "0"), ("1.0", "0.0"), ("TRUE", "False"), (" yes", "No ")])
def test_the_worn_column_in_its_spellings(yes, no):
    readings = recording([f"5,{yes}", f"5,{no}", "5,", "5,NA"]).readings
    assert [reading.worn for reading in readings] == [1, 0, None, None]


def test_a_worn_cell_that_is_no_flag_is_named():
    (fault,) = recording(["5,1", "5,2", "5,0"]).faults
    assert (fault.line, fault.cause[:22]) == (3, "worn '2' is not 1 or 0")


def test_the_column_is_believed_both_ways_and_a_blank_is_left_to_the_detector():
    rows = ["0,"] * 200 + ["0,1"] * 300 + [f"{minute**2},0" for minute in range(30)] + [",1"]
    assert labels(recording(rows).readings) == ["not_worn"] * 200 + ["worn"] * 300 + ["not_worn"] * 30 + ["missing"]


def test_it_is_believed_at_once():
    labeller = WearLabeller()
    for epoch in EpochAssembler().epochs(recording(["0,"] * 200 + ["0,1", "0,0", "0,", "0,1"]).readings):
        labeller.update(epoch)
        assert epoch.wear_is_sensed == (epoch.stated_worn or epoch.off_body)
        if epoch.wear_is_sensed:
            assert not labeller.undecided
            assert (labeller.detector.seems_off or epoch.off_body) != epoch.stated_worn


def test_the_column_may_have_another_name_or_be_ignored():
    assert recording(["5,0"] * 2, "time,activity,on", columns={"worn": "on"}).readings[0].worn == 0
    assert recording(["5,0"] * 2, columns={"worn": ""}).readings[0].worn is None


def test_a_summed_epoch_is_not_worn_if_a_part_is_not():
    readings = recording(["5,1", "5,0", "5,1", "5,", "5,", "5,"], epoch_seconds=120).readings
    assert [reading.worn for reading in readings] == [0, 1, None]


def test_wear_alone_is_no_recording():
    with pytest.raises(RecordingError, match="no header row"):
        recording(["1", "0"], "time,worn")
