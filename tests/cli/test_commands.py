import csv
import io
import json

import pytest

from tests.support.daemon import circadiand
from tests.support.recordings import as_csv, real, simulated

SLEEP_WAKE = {"Sleep/Wake", "Sommeil/Éveil", "Schlaf/Wach", "Slapen/waken"}


def score(*arguments):
    done = circadiand("score", *arguments)
    assert done.returncode == 0, done.stderr
    return list(csv.DictReader(io.StringIO(done.stdout))), done.stderr


def analyze(path, *options):
    return json.loads(circadiand("analyze", path, "--timezone", "Europe/London", "--json", *options).stdout)


def written(tmp_path, readings, name="recording.csv"):
    (tmp_path / name).write_text(as_csv(readings))
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "timezone", "seconds", "known_ties"),
    [
        ("Actiwatch.csv", "Europe/Amsterdam", 15, []),
        ("Example_Data_Bedtime.csv", "America/Los_Angeles", 120, []),
        ("sample_actiwatch.csv", "America/Detroit", 30, []),
        ("test_sample_rpx_eng.csv", "Europe/London", 30, []),
        ("test_sample_rpx_fr.csv", "Europe/Paris", 60, []),
        ("test_sample_rpx_ger_no_light.csv", "Europe/Berlin", 30, [73]),
    ],
)
def test_score_matches_actiwares_own_column(name, timezone, seconds, known_ties):
    path = real(f"actiware/{name}")
    table = list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))
    header = max(at for at, row in enumerate(table) if SLEEP_WAKE & set(row))
    column = next(at for at, cell in enumerate(table[header]) if cell in SLEEP_WAKE)
    theirs = [{"0": "1", "1": "0"}.get(row[column], "") for row in table[header + 1 :] if any(row)]
    rows, notes = score(path, "--timezone", timezone)
    edge = 120 // seconds
    assert len(rows) == len(theirs)
    assert [at for at in range(edge, len(rows) - edge) if rows[at]["sleep"] != theirs[at]] == known_ties
    assert "Kushida" not in notes


def test_score_joins_files_in_any_order_and_shows_gaps_as_empty_rows(tmp_path):
    readings = simulated(days=2)
    files = written(tmp_path, readings[2010:], "b.csv"), written(tmp_path, readings[:2000], "a.csv")
    rows, notes = score(*files, "--timezone", "Europe/Paris")
    assert list(rows[0]) == ["time", "activity", "temperature", "worn", "sleep", "tap", "p_rest", "rest"]
    assert (len(rows), rows[0]["time"], rows[-1]["time"]) == (
        2880,
        "2025-01-06T13:00:00+01:00",
        "2025-01-08T12:59:00+01:00",
    )
    assert [at for at, row in enumerate(rows) if not any(list(row.values())[1:])] == list(range(2000, 2010))
    assert all(all(row.values()) for row in rows[2020:-2])
    assert "holds for Actiwatch counts" in notes


def test_score_says_so_when_an_epoch_length_cannot_support_sleep():
    rows, notes = score(real("huang2018/S16.csv"), "--timezone", "UTC")
    assert {row["sleep"] for row in rows} == {""}
    assert {row["rest"] for row in rows[-500:] if row["activity"]} == {"0", "1"}
    assert "these are 300 s" in notes


def test_analyze_reproduces_the_published_subjects():
    s9, s20, s16 = (analyze(real(f"huang2018/{name}.csv")) for name in ("S9", "S20", "S16"))
    assert s9["hmm"]["ri"] >= 0.90
    assert s20["hmm"]["ri"] == pytest.approx(0.53, abs=0.05)
    assert s20["hmm"]["rest_hours"] == pytest.approx(5.5, abs=0.3)
    assert s16["hmm"]["state_means"] == pytest.approx([0.92, 3.1, 5.37], abs=0.15)
    assert s16["hmm"]["state_sds"] == pytest.approx([0.68, 1.11, 0.74], abs=0.05)
    recording = s9["recording"]
    assert (recording["start"], recording["epoch_seconds"], recording["epochs"]) == (
        "2013-10-08T07:47:00+01:00",
        300,
        1158,
    )


def test_analyze_gives_unknown_with_a_reason_and_masks_unless_told_not_to(tmp_path):
    idle = [r._replace(activity=0.0, temperature=None) if at > 1440 else r for at, r in enumerate(simulated(days=3))]
    path = written(tmp_path, idle)
    masked = analyze(path)
    assert masked["hmm"]["ri"] is None
    assert "24.0 hours have worn data" in masked["hmm"]["unknown_reason"]
    unmasked = analyze(path, "--no-mask", "--only", "recording")
    assert (list(unmasked), unmasked["recording"]["worn_hours"]) == (["recording"], 72)
    assert "hmm\n  unknown: only 24.0 hours" in circadiand("analyze", path, "--timezone", "UTC").stdout


def test_replay_prints_events_in_the_order_they_could_be_known(tmp_path):
    path, course = written(tmp_path, simulated(minutes=5)), ("--course", "2025-01-15:2025-01-19")
    events = [
        json.loads(line)
        for line in circadiand("replay", path, "--timezone", "UTC", "--json", *course).stdout.splitlines()
    ]
    assert [event["time"] for event in events] == sorted(event["time"] for event in events)
    days = [event for event in events if event["type"] == "day"]
    assert (len(days), days[0]["date"], days[0]["ri"], days[0]["baseline_ri"]) == (21, "2025-01-06", None, None)
    raised, resolved = (event for event in events if event.get("kind") == "rhythm_decline")
    assert (raised["state"], resolved["state"], raised["id"]) == ("raised", "resolved", resolved["id"])
    assert "2025-01-16" <= raised["time"] <= "2025-01-19"  # the course starts on the 15th
    assert 1 < resolved["recovery_days"] < 7
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("score absent.csv --timezone UTC", "absent.csv: cannot be read: No such file"),
        ("replay bad.csv --timezone UTC", "bad.csv, line 4: activity 'x' is not a number"),
        ("score good.csv --timezone Paris", "did you mean Europe/Paris?"),
        ("score good.csv --timezone UTC --utc-offset noon", "write an offset such as +01:00"),
        ("replay good.csv --timezone UTC --course 2.3.2026", "write it as 2026-03-02:2026-03-04"),
        ("clinic alerts", "give --config FILE"),
        ("score good.csv", "--timezone"),
        ("score warmth.csv --timezone UTC", "no activity column"),
        ("score good.csv old.csv --timezone UTC", "over a year after the other files"),
        ("analyze good.csv --timezone UTC --only hmm,moon", "no section 'moon'"),
        ("run --config good.csv", "good.csv, line 1: expected keys and values"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    good = written(tmp_path, simulated(days=1)[:2], "good.csv").read_text()
    (tmp_path / "bad.csv").write_text(good + "2025-01-06T12:02:00Z,x,\n")
    (tmp_path / "warmth.csv").write_text(good.replace("activity", "other"))
    (tmp_path / "old.csv").write_text(good.replace("2025", "2013"))
    done = circadiand(*arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
