from dataclasses import replace
from datetime import date

import pytest

from circadiand.alerts.not_recovered import NotRecovered
from circadiand.alerts.policy import Course, Plan, Policy
from circadiand.alerts.rhythm_decline import RhythmDecline
from circadiand.records import Day
from circadiand.times import DAY

USUAL, BAD, MILD, UNSEEN = (0.8, (0, 0, 0)), (0.5, (9, 9, 9)), (0.7, (0, 0, 2)), (None, None)


def run(days, plan=(), baseline=0.8, **policy):
    decline, recovery, policy, plan = RhythmDecline(), NotRecovered(), Policy(**policy), Plan(plan)
    for at, (ri, scores) in enumerate(days):
        times = (date(2025, 1, 1 + at), at * DAY, at * DAY)
        day = Day(*times, 24, 0, 0, True, ri, None, 8, 3, baseline, 7, bool(baseline), None, scores=scores)
        day = replace(day, ri_interval=ri and (ri - 0.1, ri + 0.1))
        decline.update(day, policy, plan)
        recovery.update(day, policy, plan, decline)
    return decline.episodes, recovery.episodes


def spans(episodes):
    return [(e.onset.time // DAY, e.ending and e.ending.time // DAY) for e in episodes]


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        pytest.param([USUAL, BAD, USUAL, USUAL, USUAL, BAD, USUAL], [], id="one bad day, however bad"),
        pytest.param([BAD] * 9, [(1, None)], id="one alert for an episode"),
        pytest.param([MILD] * 5, [(2, None)], id="small evidence adds up"),
        pytest.param([BAD, UNSEEN, UNSEEN, BAD], [(3, None)], id="days not seen neither add nor take away"),
        pytest.param([(0.85, (9, 9, 9))] * 9, [], id="RI has not fallen"),
        pytest.param([BAD, BAD, USUAL, BAD, USUAL, BAD], [(1, None)], id="a good day is no recovery"),
        pytest.param([BAD, BAD, *[UNSEEN] * 5], [(1, None)], id="nor is losing sight"),
        pytest.param([BAD, BAD, *[(0.6, (0, 0, 0))] * 5], [(1, None)], id="nor is a low RI"),
        pytest.param([BAD, BAD, *[USUAL] * 3, BAD, BAD], [(1, 4), (6, None)], id="a second episode starts afresh"),
    ],
)
def test_episodes(days, expected):
    assert spans(run(days)[0]) == expected


def test_sensitivity_sets_how_soon():
    assert [
        spans(run([(0.7, (0, 0, 1.7))] * 9, sensitivity=level)[0])[0][0] for level in ("high", "medium", "low")
    ] == [2, 3, 5]


@pytest.mark.parametrize(("scores", "changed"), [((9, 0, 1), "nights"), ((0, 9, 1), "days"), ((9, 9, 1), "both")])
def test_the_alert_states_both_figures_the_uncertainty_and_what_changed(scores, changed):
    onset = run([(0.51, scores)] * 2)[0][0].onset
    assert "0.51 (likely 0.41 to 0.61) over the last 72 hours, against a baseline of 0.80" in onset.summary
    assert onset.details.items() >= {"ri": 0.51, "baseline_ri": 0.8, "ri_low": 0.41, "changed": changed}.items()


@pytest.mark.parametrize("baseline", [0.45, None])
def test_a_plain_threshold_needs_no_evidence_and_has_hysteresis(baseline):
    days = [(ri, baseline and (0, 0, 0)) for ri in (0.41, 0.39, 0.42, 0.38, 0.46)]
    episodes = run(days, baseline=baseline, ri_threshold=0.4)[0]
    assert (spans(episodes), episodes[0].onset.details["cause"]) == ([(1, 4)], "threshold")


def test_a_decline_that_outlasts_a_course_is_raised_again_and_its_recovery_timed():
    days, course = [*[BAD] * 8, *[USUAL] * 4], (Course(0, 2 * DAY),)
    (decline,), late = run(days, course, recovery_days=4)
    assert (spans(late), decline.ending.details["recovery_days"]) == ([(6, 10)], 8)
    assert "8 days after the course ended" in late[0].ending.summary
    assert run(days, course, recovery_days=9)[1] == run(days)[1] == run([USUAL] * 12, course)[1] == []
