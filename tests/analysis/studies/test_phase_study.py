import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from typer.testing import CliRunner

from circadiand.algorithms.phase.model import armax_dlmo
from circadiand.analysis.studies.phase_sheet import read_sessions
from circadiand.cli import app
from circadiand.config.phase_model import load_phase_model
from circadiand.errors import CircadiandError
from circadiand.times import DAY, instant_of, iso, zone_named
from tests.algorithms.people import simulated_person
from tests.algorithms.series import minutes_apart

START = datetime(2025, 3, 4, 9)
PARIS = zone_named("Europe/Paris")


def write_study(folder, people=6):
    """Simulated people, each recorded from 09:00 to 09:00."""
    rows = ["person,file,dlmo"]
    for seed in range(people):
        person = simulated_person(seed, start=9)
        lines = [
            f"{START + timedelta(minutes=at)},{rr:.0f},{light:.1f},{activity:.0f}"
            for at, (rr, light, activity) in enumerate(zip(*person.signals.values(), strict=True))
        ]
        (folder / f"s{seed}.csv").write_text("\n".join(["time,rr,light,activity", *lines, ""]))
        rows.append(f"s{seed},s{seed}.csv,{START + timedelta(hours=(person.dlmo_hours - 9) % 24):%Y-%m-%d %H:%M}")
    return rows


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return folder, write_study(folder)


def run(folder, rows, *options):
    (folder / "study.csv").write_text("\n".join(rows) + "\n")
    arguments = [folder / "study.csv", "--timezone", "Europe/Paris", "--output", folder / "model.json"]
    command = ["phase", "train", *map(str, arguments), "--order", "1,2,1,3", *options]
    return CliRunner().invoke(app, command, catch_exceptions=False)


def test_trains_a_model_that_works_on_someone_new(study):
    folder, rows = study
    (folder / "short.csv").write_text("\n".join((folder / "s0.csv").read_text().splitlines()[:600]) + "\n")
    result = run(folder, [*rows, "s6,short.csv,21:00", "s7,absent.csv,NA"], "--json")
    figures = json.loads(result.stdout)
    errors = [session["error_minutes"] for session in figures["sessions"]]
    assert (figures["people"], [row["line"] for row in figures["unused"]]) == (6, [8, 9])
    assert "line 8: left out: needs 24 hours of rr" in result.stderr
    assert figures["leave_one_person_out"]["sd_minutes"] == pytest.approx(np.std(errors, ddof=1))
    assert figures["leave_one_person_out"]["rms_minutes"] < 45 < figures["no_model_rms_minutes"]
    model = load_phase_model(folder / "model.json")
    people = [simulated_person(seed) for seed in range(100, 120)]
    found = [minutes_apart(armax_dlmo(model, p.signals, p.clock_hours).clock_hours, p.dlmo_hours) for p in people]
    assert np.mean(found) < 35


def test_heartbeats_may_come_in_a_file_of_their_own_with_no_dates(study):
    folder, rows = study
    table = [line.split(",") for line in (folder / "s0.csv").read_text().splitlines()]
    (folder / "wrist.csv").write_text("".join(f"{time},{light},{activity}\n" for time, _, light, activity in table))
    rr = np.array([float(row[1]) for row in table[1:]])
    beats = np.diff(np.cumsum(np.r_[0, 60_000 / rr]).round()).astype(int)
    (folder / "beats.txt").write_text("".join(f"{ms:.0f}\n" * count for ms, count in zip(rr, beats, strict=True)))
    apart = [f"{rows[0]},rr_file,start", f"{rows[1].replace('s0.csv', 'wrist.csv')},beats.txt,{START}", *rows[2:6]]
    figures = json.loads(run(folder, apart, "--json").stdout)
    assert figures["people"] == 5
    assert abs(figures["sessions"][0]["error_minutes"]) < 30


def test_warns_of_a_model_no_better_than_the_mean(study):
    folder, _ = study
    result = run(folder, ["person,file,dlmo", *(f"s{n},s{n}.csv,21:0{n}" for n in range(5))], "--inputs", "Activity")
    assert "no better than" in result.stderr
    assert "95% limits of agreement" in result.stdout
    assert load_phase_model(folder / "model.json").preparation.inputs == ("activity",)


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ("a,s0.csv,21:30", [], "at least 5 people, and there are 1; add more"),
        ("a,s0.csv,2025-06-04 21:30", [], "line 2: the DLMO is over a day outside the data"),
        ("a,s0.csv,2025-02-30 21:30", [], "line 2: .* is not a date"),
        ("a,s0.csv,21.30", [], "line 2: .* has no time of day"),
        ("a,s0.csv,2025-03-04", [], "line 2: .* has no time of day"),
        ("a,s0.csv,25:30", [], "line 2: .* is not a time of day"),
        (",s0.csv,21:30", [], "line 2: the person is empty"),
        ("a,,21:30", [], "line 2: the file is empty"),
        ("a,s9.csv,21:30", [], "line 2: .*s9.csv: No such file"),
        ("a,s0.csv,21:30\nb,s0.csv,22:00", [], "line 3: .* is also given for a"),
        ("", ["--inputs", "rr,pulse"], "no input 'pulse'"),
        ("", ["--order", "3,0,1,3"], "such as 3,3,1,3"),
        ("", ["--light-clip", "nan"], "above 0"),
        ("", ["--output", "study.csv"], "ends in .json"),
    ],
)
def test_refusals(study, row, options, message):
    with pytest.raises(CircadiandError, match=message):
        run(study[0], ["person,file,dlmo", row], *options)


@pytest.mark.parametrize(
    "cells",
    ["2025-03-05 00:30;", "05.03.2025 00:30;", "3/5/2025 12:30 AM;", "2025-03-04T23:30Z;", "00:30;", "0:30;5/3/25"],
)
def test_the_data_settle_an_open_date(study, cells):
    sheet = study[0] / "spelt.csv"
    sheet.write_text(f"Simulated study\n\nParticipant;File;DLMO (local);Date\nS0;s0.csv;{cells}\n", "utf-16")
    first = instant_of(START.replace(tzinfo=PARIS))
    assert iso(read_sessions(sheet)[0].dlmo_near(first, first + DAY, PARIS, None), PARIS) == "2025-03-05T00:30:00+01:00"


def test_a_long_recording_needs_a_date(study):
    sheet = study[0] / "undated.csv"
    sheet.write_text("person,file,dlmo\na,s0.csv,21:30\n")
    with pytest.raises(ValueError, match="needs a date"):
        read_sessions(sheet)[0].dlmo_near(0, 7 * DAY, PARIS, None)


def test_a_session_may_have_several_files_and_a_person_several_sessions(study):
    sheet = study[0] / "several.csv"
    sheet.write_text("person,file,dlmo\na,s0.csv | s1.csv,21:30\nA,s2.csv,21:30\na,s3.csv,22:00\n")
    found = [(session.person, [file.stem for file in session.files]) for session in read_sessions(sheet)]
    assert found == [("a", ["s0", "s1", "s2"]), ("a", ["s3"])]
