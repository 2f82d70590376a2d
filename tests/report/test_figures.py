import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from circadiand.alerts.policy import Plan
from circadiand.algorithms.hmm.rhythm import model_rhythm
from circadiand.daemon.upkeep.report_case import stored
from circadiand.engine.engine import EngineSettings
from circadiand.errors import InsufficientDataError
from circadiand.report import sources
from circadiand.report.case import ScoredDay, baseline_days
from circadiand.report.chart import Axis, Chart
from circadiand.report.figures.actogram import actogram
from circadiand.report.figures.nights import nights
from circadiand.report.figures.rhythm_index import rhythm_index
from circadiand.report.figures.trends import daily_activity, dichotomy
from circadiand.report.page import fragments, render
from circadiand.report.periods import Comparison
from circadiand.times import DAY
from tests.report.cases import OFF_HOURS, SILENT_HOURS, boxes, section, text_of
from tests.support.recordings import simulated


def test_the_models_drawn_are_the_engines(case):
    both, day = Comparison(case), case.latest
    assert [taken.date.day for taken in baseline_days(case.all_days)] == [6, 7, 9, 10, 11, 12, 13]
    assert model_rhythm(both.baseline_model()).ri == pytest.approx(day.get("baseline_ri"), abs=1e-4)
    recent = model_rhythm(both.recent_model())
    assert (recent.ri, recent.rest_hours) == pytest.approx((day.get("ri"), day.get("rest_hours")), abs=1e-4)


def test_a_model_that_disagrees_with_the_stored_day_is_not_drawn(case):
    changed = ScoredDay(case.latest.end, {**case.latest.fields, "ri": case.latest.get("ri") + 0.02})
    with pytest.raises(InsufficientDataError, match="changed since"):
        Comparison(replace(case, all_days=[*case.all_days[:-1], changed])).recent_model()


def test_a_baseline_older_than_the_days_shown_is_still_drawn(state_dir):
    case = stored(state_dir, shown_days=4)
    assert len(case.days) == 4
    assert case.trace.end - case.trace.start == pytest.approx(4 * DAY, abs=120)
    assert model_rhythm(Comparison(case).baseline_model()).ri == pytest.approx(case.latest.get("baseline_ri"), abs=1e-4)


def test_after_a_change_of_logger_the_new_one_is_drawn_though_it_has_less_data():
    readings = simulated(days=5, minutes=5)
    changed = readings[:576] + [reading._replace(counts="pim") for reading in readings[1000:]]
    case = sources.replayed(changed, EngineSettings("UTC"), Plan(), ["both.csv"])
    assert case.setup.basis.counts == "pim"
    assert "Counts of another kind" in text_of(section(render(case), "about"))


def test_the_actogram_tells_not_worn_from_no_data_and_plots_each_day_twice(case):
    (chart,) = actogram(case).charts
    rows = chart.y.last
    start, end = ((12 + hour) % 24 for hour in OFF_HOURS)  # on the third date, until midnight
    expected = [[start + 24, end + 48, rows - 1.65, rows - 1.35], [start, end + 24, rows - 2.65, rows - 2.35]]
    assert boxes(chart, "unworn") == pytest.approx(np.array(expected), abs=0.2)
    fifth_date = [box[:2] for box in boxes(chart, "paper") if round(box[3]) == rows - 4]
    start, end = ((12 + hour) % 24 for hour in SILENT_HOURS)
    assert np.array(fifth_date) == pytest.approx(np.array([[0, start], [end, 48]]), abs=0.2)


def test_each_known_index_is_a_dot_at_its_height_and_the_course_lies_behind(case):
    (chart,) = rhythm_index(case).charts
    known = [day.get("ri") for day in case.days if day.get("ri") is not None]
    assert 0 < len(known) < len(case.days)
    assert [1 - dot.y / chart.height for dot in chart.dots] == pytest.approx(known, abs=1e-3)
    assert boxes(chart, "course")[0, 0] == pytest.approx(case.courses[0].span.start, abs=600)


def test_a_night_is_drawn_between_its_clock_times(case):
    edges = {"rest_start": "2025-01-06T23:30:00+00:00", "rest_end": "2025-01-07T07:15:00+00:00"}
    broken = {"date": "2025-01-07", "valid": True, "sleep_unknown_reason": "no rest reached 2 hours"}
    days = [ScoredDay(case.days[0].end, {"date": "2025-01-06", **edges}), ScoredDay(case.days[1].end, broken)]
    figure = nights(replace(case, all_days=days))
    assert boxes(figure.charts[0], "rest")[:, 2:] == pytest.approx(np.array([[23.5, 31.25]]), abs=0.02)
    assert "7\N{EN DASH}8 Jan (no rest reached 2 hours)" in text_of(figure.note)


def test_no_line_crosses_a_gap():
    chart = Chart("", Axis(0, 4), Axis(0, 1), 100)
    chart.line("now", np.arange(5.0), np.array([0, 1, np.nan, 1, 0]))
    assert chart.paths == [("now", "M0,400 1000,0h0M3000,0 4000,400h0")]


def test_a_full_case_draws_every_figure_and_gives_the_sleep_caveat(page):
    assert "Unknown:" not in page
    assert "holds for Actiwatch counts" in section(page, "nights")
    assert not re.search(r"\b(nan|None|fever)\b(?!\.<)", page)


def test_the_trends_draw_each_days_dichotomy_and_the_activity_at_its_noon(case):
    shares = dict(zip(case.hours.time, 100 * case.hours.fields["activity_share"], strict=True))
    for draw, values in (
        (dichotomy, [day.get("dichotomy") for day in case.days]),
        (daily_activity, [shares[day.end] for day in case.days]),
    ):
        (chart,) = draw(case).charts
        known = [value for value in np.array(values, dtype=float) if not np.isnan(value)]
        assert 5 < len(known) < len(case.days)
        assert [dot.y for dot in chart.dots] == [chart.down(value) for value in known]


def test_the_spectrum_is_in_the_part_for_researchers(case):
    parts = fragments(case)
    assert "Scree" in parts.research
    assert not re.search("Scree|SSA", parts.figures)


def test_the_rehearsal_compiles_all_that_a_page_needs(state_dir):
    script = """if True:
        import sys, pathlib
        from circadiand.algorithms.hmm import chain, kernels
        from circadiand.daemon.upkeep.report_case import stored
        from circadiand.report import page, rehearsal
        def compiled():
            everything = vars(chain) | vars(kernels)
            return {name: len(getattr(function, "signatures", ())) for name, function in everything.items()}
        rehearsal.rehearse()
        before = compiled()
        page.fragments(stored(pathlib.Path(sys.argv[1])))
        assert any(before.values()) and compiled() == before
    """
    assert subprocess.run([sys.executable, "-c", script, state_dir], check=False).returncode == 0
