"""What a recording itself says about wear."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

import pytest

from circadiand.cli.inputs import Reader
from circadiand.cli.score import score
from circadiand.engine.assembly import EpochAssembler
from circadiand.engine.wear import WearLabeller
from circadiand.errors import RecordingError
from circadiand.formats.disk import read_files
from circadiand.formats.options import ReadOptions
from circadiand.formats.text_file import read_recording
from circadiand.times import iso
from tests.formats.test_epoch_formats import agd
from tests.support.recordings import NOON, UTC, as_csv, awkward, run_engine, simulated

AWKWARD = Path(__file__).parent / "awkward"  # simulated files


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
        assert (epoch.is_on_skin is not None) == (epoch.stated_worn or epoch.off_body)
        if epoch.is_on_skin is not None:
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


def hours(name, **options):
    """Worn and not worn, with the readings and the notes."""
    notes = []
    readings = read_files([AWKWARD / name], ReadOptions("Europe/Paris", **options), notes.append)
    found = Counter(labels(readings))
    return [found[label] * readings[0].seconds / 3600 for label in ("worn", "not_worn")], readings, notes


def test_activity_in_g_is_worn():
    assert hours("enmo_g.csv", columns={"activity": "ENMO"})[0] == [72, 0]


def test_an_actigraph_that_moves_only_along_axis_2_is_worn_and_its_activity_stays_axis_1():
    found, readings, _ = hours("ag_lying_chest.csv", site="chest")
    assert (found, readings[0].activity, readings[0].all_axes) == ([5, 0], 548, 548 + 81)


def test_the_vector_magnitude_stands_for_missing_axes_and_a_bad_one_costs_no_row():
    readings = recording(["3,5", "4,?"], "time,axis1,vm").readings
    assert [(reading.activity, reading.all_axes) for reading in readings] == [(3, 5), (4, None)]


def test_an_agd_file_gives_all_axes_for_wear(tmp_path):
    path = agd(tmp_path, *((10 * at, 0, at * 37 % 101, 1) for at in range(4 * 360)))
    readings = read_files([path], ReadOptions("UTC"), print)
    assert (readings[1].activity, readings[1].all_axes, set(labels(readings))) == (0, 38, {"worn"})


def test_steps_get_a_note_unless_wear_is_stated():
    assert "steps cannot show wear at night" in hours("steps.csv", columns={"activity": "steps"})[2][0]
    assert not recording(["5,1"] * 2, "time,steps,worn", columns={"activity": "steps"}).notes


def test_what_actiware_excludes_is_not_worn():
    assert labels(hours("actiware_excluded.csv")[1]) == ["worn"] * 40 + ["not_worn"] * 120 + ["worn"] * 40


def test_what_score_wrote_reads_back_with_the_same_wear(capsys, tmp_path):
    first = awkward(simulated(days=3))
    (path := tmp_path / "first.csv").write_text(as_csv(first))
    score(files=[path], timezone="UTC", **asdict(Reader()))
    again = read_recording(capsys.readouterr().out.encode(), "scored.csv", ReadOptions("UTC")).readings
    assert "not_worn" in labels(first)
    assert labels([reading for reading in again if reading.activity is not None]) == labels(first)
