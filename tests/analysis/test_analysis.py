import json
import re
from datetime import date

import numpy as np
import pytest

from circadiand import api
from circadiand.algorithms.phase.armax import System
from circadiand.algorithms.phase.model import PhaseModel
from circadiand.algorithms.phase.signals import Preparation
from circadiand.analysis import Analysis, Recording
from circadiand.config.phase_model import save_phase_model
from circadiand.config.settings import Scoring
from circadiand.daemon.demo.patient import HEADER, simulated_days
from circadiand.engine import engine
from circadiand.engine.measures.daily import daily_measures
from circadiand.engine.measures.options import MeasureOptions
from circadiand.engine.measures.phase import Phase
from circadiand.engine.outputs import day_fields, timing_caveat
from tests.support.minutes import minutes_of
from tests.support.recordings import ROOT, UTC, read, real, run_engine, simulated

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
WEEK = simulated(days=8)
SECTIONS = ("hmm", "nonparametric", "tap", "dichotomy", "sleep", "cosinor", "ssa", "variability", "dfa", "phase")
HEADLINES = ("ri", "is", "cfi", "index", "sri", "mesor", "gamma1", "iv", "alpha", "dlmo_hours")


def changed(readings, **channels):
    return [r._replace(**{name: value(at) for name, value in channels.items()}) for at, r in enumerate(readings)]


@pytest.fixture(scope="module")
def demo_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("api") / "simulated.csv"
    path.write_text(HEADER + "".join(day.rows for day in list(simulated_days(UTC, seed=0))[5:14]))
    return path


@pytest.mark.parametrize(
    "readings",
    [
        pytest.param(WEEK[:1], id="one epoch"),
        pytest.param(WEEK[:600], id="ten hours"),
        pytest.param([r for at, r in enumerate(WEEK[:4320]) if at % 1440 < 400], id="afternoons"),
        pytest.param(changed(WEEK[:4320], activity=lambda _: 3.0, temperature=lambda _: 21.0), id="on a table"),
        pytest.param(changed(WEEK[:4320], activity=lambda _: None), id="empty cells"),
    ],
)
def test_every_section_of_a_poor_recording_is_unknown_with_a_reason(readings):
    sections = json.loads(json.dumps(Analysis(Recording.of(readings, UTC)).sections(), allow_nan=False))
    for name, headline in zip(SECTIONS, HEADLINES, strict=True):
        if name not in ("variability", "dfa") or len(readings) != 1200:  # these two need no night
            assert (name, sections[name][headline], bool(sections[name]["unknown_reason"])) == (name, None, True)


@pytest.mark.parametrize(
    "activity",
    [lambda at: 0.0, lambda at: 1e9 * (at % 2), lambda at: 9.0 * (at == 900), lambda at: None if at % 3 else at % 50.0],
)
def test_odd_counts_raise_no_fault_in_a_day(activity):
    readings = changed(simulated(days=4, minutes=2), activity=activity, temperature=lambda _: 33.0)
    days = run_engine(readings, measured=True)[1].days
    assert [day.measures_fault for day in days] == [None] * 4
    json.dumps([day_fields(day) for day in days], allow_nan=False)


def test_a_days_measures_are_those_of_its_week_and_all_are_in_the_manual():
    results = run_engine(WEEK, measured=True)[1]
    day = results.days[-1]
    week = Recording.of(WEEK, UTC).minutes.between(day.end - 7 * 86400, day.end)
    fields, whole = day_fields(day), daily_measures(week, day.date, MeasureOptions())
    for name in (
        "activity_is",
        "temperature_iv",
        "position_ra",
        "cfi",
        "r24",
        "ssa_amplitude",
        "dfa_alpha",
        "dlmo_hours",
    ):
        assert (name, fields[name]) == (name, pytest.approx(whole[name], rel=1e-3))
    assert fields["ri_low"] < fields["ri"] < fields["ri_high"]
    assert (fields["dichotomy"], fields["rest_period_hours"]) == pytest.approx(
        (whole["dichotomy"], whole["rest_period_hours"]), abs=1
    )
    manual = (ROOT / "docs/outputs.md").read_text()
    stems = {re.sub(r"^(activity|temperature|position|tap)_", "…_", name) for name in fields}
    assert {stem for stem in stems if f"`{stem}`" not in manual} == set()


def test_last_weeks_data_do_not_pass_for_todays():
    day = run_engine(WEEK[: 4 * 1440] + WEEK[7 * 1440 :], measured=True)[1].days[-1]
    assert (day.measures["activity_is"], day.measures["dichotomy"]) == (None, None)
    assert day.measures["dichotomy_unknown_reason"].startswith("only 24.0 of the last 72 hours")
    assert day.measures["rest_period_hours"] > 4


def test_a_fault_in_a_measure_is_reported_and_holds_up_no_alert(monkeypatch):
    monkeypatch.setattr(engine, "daily_measures", lambda *_, **__: 1 / 0)
    ran, results = run_engine(simulated(days=13, minutes=5), measured=True)
    assert results.days[-1].measures_fault == "ZeroDivisionError: division by zero"
    assert "rhythm_decline" in [episode.kind for episode in ran.episodes]


def test_a_configured_model_gives_the_phase_where_its_inputs_exist_and_light_does_elsewhere(tmp_path):
    passes_through = PhaseModel(1, Preparation(("rr",), "raw", None), System((0.0,), ((1.0,),), (0.0,), 0), 3, 30.0)
    save_phase_model(passes_through, tmp_path / "model.json")
    model = Scoring(phase_model=tmp_path / "model.json").measures.phase_model
    minutes = minutes_of(
        4,
        rr=lambda clock, elapsed: np.where(elapsed < 72, 900 + 100 * np.cos((clock - 22) * np.pi / 12), np.nan),
        light=lambda clock, _: 300 * (clock > 8),
    )
    with_rr, without = (Phase(minutes, model).on(date(2025, 1, day)) for day in (8, 9))
    assert (with_rr["method"], with_rr["dlmo_hours"]) == ("armax", pytest.approx(22, abs=0.05))
    assert (without["method"], without["model_unknown_reason"]) == ("forger1999", "there is no rr data")


def test_a_wrong_zone_is_noticed():
    centres = [
        api.Recording(WEEK[:4320], zone).analyze(only="sleep")["sleep"]["midpoint_hours"]
        for zone in ("UTC", "Asia/Tokyo")
    ]
    assert timing_caveat(centres[0]) is None
    assert "check the time zone" in timing_caveat(centres[1])


def test_a_logger_with_no_activity_is_described_as_far_as_it_can_be():
    found = api.read(real("native/ibutton.csv"), timezone="UTC").analyze()
    assert (found["recording"]["channels"], found["recording"]["worn_hours"]) == (["temperature"], None)
    assert found["cosinor"]["temperature"]["fitted"]["period_hours"] == pytest.approx(24, abs=0.1)
    assert found["hmm"]["unknown_reason"]


def test_ssa_through_analyze_gives_pyactigraphys_variances():
    recording = Recording.of(read(real("native/example_01.AWD"))[:10080], UTC, mask=False)
    shares = Analysis(recording).sections(["ssa"])["ssa"]["fractional_variances"]
    assert shares[:5] == pytest.approx([0.28673116, 0.06607447, 0.06601327, 0.02437096, 0.02373156], abs=1e-8)


def test_the_python_interface(demo_file):
    recording = api.read(demo_file, timezone="UTC")
    found = recording.analyze(only=["hmm", "states"], courses=[(date(2025, 1, 16), date(2025, 1, 19))])
    assert found["hmm"]["treatment"]["ri_on"] < found["hmm"]["treatment"]["ri_off"] - 0.15
    assert found["hmm"]["weekend"]["ri_on"] is not None
    assert len(found["states"]["time"]) == len(found["states"]["p_rest"]) == 9 * 288
    assert (len(recording.score()), recording.days()[-1]["date"]) == (9 * 1440, "2025-01-19")
    drawn = recording.simulate(40, seed=1)
    assert drawn[0]["time"] == "2025-01-20T12:00:00+00:00"
    assert 24 * np.mean([row["state"] == 0 for row in drawn]) == pytest.approx(found["hmm"]["rest_hours"], abs=0.7)
    with pytest.raises(api.CircadiandError, match="no section 'ri'"):
        recording.analyze(only=["ri"])
