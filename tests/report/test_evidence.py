from dataclasses import replace

import numpy as np
import pytest

from circadiand.alerts.policy import Plan
from circadiand.engine.engine import EngineSettings
from circadiand.report.evidence import evidence_of
from circadiand.report.page import alert_figure
from circadiand.report.sources import from_results, replayed
from circadiand.report.words import alert_name
from circadiand.times import DAY, HOUR
from tests.report.cases import ALERT_KINDS, OFF_HOURS, boxes, text_of
from tests.support.recordings import NOON, UTC, simulated_steadily

SINCE, RAISED = NOON + 9 * DAY, NOON + 11 * DAY
NEWEST = NOON + 13 * DAY + 3 * HOUR


@pytest.fixture
def now(case):
    return replace(case, made_at=NEWEST)


def figure_of(case, kind, since=SINCE, raised=RAISED, ended=None):
    return evidence_of(case, kind, since, raised, ended).panels[0].figure


def steady_then(change):
    """Eleven days, of which the last two are changed."""
    usual = [reading._replace(seconds=300) for reading in simulated_steadily(11)[::5]]
    readings = [change(usual, at) if at >= 9 * 288 else usual[at] for at in range(len(usual))]
    return replayed(readings, EngineSettings("UTC", measures=None), Plan(), ["simulated.csv"])


@pytest.mark.parametrize(("kind", "field"), [("rhythm_decline", "ri_live"), ("not_getting_up", "activity_share")])
def test_the_newest_hour_is_drawn_and_the_alerts_stretch_is_marked(now, kind, field):
    figure = figure_of(now, kind)
    (chart,) = figure.charts
    assert now.hours.time[-1] == NEWEST > now.latest.end
    assert "19 Jan 2025, 15:00" in text_of(figure.note)
    value = now.hours.fields[field][-1] * (100 if field == "activity_share" else 1)
    assert (chart.dots[0].x, chart.dots[0].y) == (100, chart.down(value))
    assert boxes(chart, "stretch")[0, :2] == pytest.approx([SINCE, NEWEST], abs=600)


def test_an_ended_alert_is_marked_until_its_end(now):
    (chart,) = figure_of(now, "rhythm_decline", ended=RAISED + DAY).charts
    assert boxes(chart, "stretch")[0, 1] == pytest.approx(RAISED + DAY, abs=600)


@pytest.mark.parametrize("kind", ["worsened", "activity_decline", "temperature_rise", "phase_shift"])
def test_data_from_before_an_alert_are_not_passed_off_as_its_own(now, kind):
    text = text_of(alert_figure(now, kind, NEWEST + 5 * DAY, NEWEST + 6 * DAY, None))
    assert "Unknown: there is no" in text
    assert "have not all arrived. The newest are from 19 Jan 2025, 15:00" in text


@pytest.mark.parametrize(("kind", "awaited"), [("not_worn", True), ("no_data", False)])
def test_data_are_awaited_only_for_an_alert_that_data_raised(now, kind, awaited):
    assert ("have not all arrived" in alert_figure(now, kind, NEWEST, NEWEST + DAY, None)) == awaited


@pytest.mark.parametrize("kind", ALERT_KINDS)
def test_without_results_every_kind_is_unknown(kind):
    empty = from_results(UTC, [], [], [], [], [], None, None, 180)
    markup = alert_figure(empty, kind, SINCE, RAISED, None)
    assert "Unknown:" in markup
    assert 'role="img"' not in markup


def test_the_wear_figure_frames_the_alert_and_shows_a_silence_up_to_the_present(now):
    start, end = (NOON + hours * HOUR for hours in OFF_HOURS)
    (chart,) = figure_of(now, "not_worn", start, start + 6 * HOUR, end).charts
    assert boxes(chart, "unworn")[:, :2] == pytest.approx(np.array([[14, 24]]), abs=0.2)
    assert boxes(chart, "frame")[:, :2] == pytest.approx(np.array([[14, 24]]), abs=0.2)
    (chart,) = figure_of(replace(now, made_at=NEWEST + DAY), "gateway_silent", NEWEST, NEWEST + 4 * HOUR).charts
    assert text_of(chart.y.ticks[-1].text) == "20\N{EN DASH}21 Jan"
    assert boxes(chart, "worn")[-1, :3] == pytest.approx([12, 15, 1.18], abs=0.05)


def test_warm_skin_is_set_against_the_days_before_it():
    case = steady_then(lambda usual, at: usual[at]._replace(temperature=37.0))
    note = text_of(figure_of(case, "temperature_rise", SINCE, SINCE + 3 * HOUR).note)
    assert note.startswith("Last shown: 37.0 °C in the hour to 17 Jan 2025, 12:00, where 31.")


def test_later_rest_is_drawn_to_the_right_of_the_usual():
    figure = figure_of(steady_then(lambda usual, at: usual[at - 48]._replace(time=usual[at].time)), "phase_shift")
    assert "4 hours later" in figure.note
    dots = figure.charts[0].dots
    assert (dots[-1].x - dots[-3].x) / 100 * 24 == pytest.approx(4, abs=1)


def test_kinds_are_named_in_words():
    kinds = "gateway_silent", "broker_unreachable", "test", "pulse_too_fast", "_"
    names = "Gateway silent", "Broker unreachable", "Test alert", "Pulse too fast", "Alert"
    assert tuple(map(alert_name, kinds)) == names
