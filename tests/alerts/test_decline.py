"""The state of a decline, on hours that are made by hand. Each entry of a story lasts a day."""

from dataclasses import replace
from datetime import date

import pytest

from circadiand.alerts.decline import Decline
from circadiand.alerts.policy import Course, KnownDecline, Plan, Policy
from circadiand.alerts.rule import Context
from circadiand.records import Day, Episode, Finding, Hour, Scores
from circadiand.times import DAY, HOUR
from tests.support.recordings import UTC


def day(ri=0.8, share=1.0, dichotomy=None, **scores):
    return ri, share, dichotomy, Scores(**dict.fromkeys(Scores._fields, 0) | scores)


USUAL, BAD, MILD = day(), day(0.5, night=9, day=9, fragmentation=9), day(0.7, fragmentation=3)
SLOW, IN_BED, UNSEEN = day(share=0.4, pace=5), day(share=0.05, pace=9, time_up=9), (None, None, None, Scores())


def run(story, plan=None, baseline=0.8, baseline_days=7, sensed=False, travelling=False, **policy):
    decline, context = Decline(), Context(Policy(**policy), plan or Plan(), UTC, lambda: (0.41, 0.61))
    for number, (ri, share, dichotomy, scores) in enumerate(story):
        for end in range(number * DAY + HOUR, (number + 1) * DAY + 1, HOUR):
            hour = Hour(end, end, 1, ri, baseline, baseline_days, scores, share, sensed)
            hour = hour if baseline else replace(hour, scores=Scores(), activity_share=None)
            decline.update(hour, context, travelling=travelling)
        noon = Day(date(2025, 1, 1), end, end, 24, 0, 0, True, ri, None, 8, 3, baseline, 7, True, None)
        decline.at_noon(replace(noon, measures={"dichotomy": dichotomy}), hour, context)
    return decline.episodes


def spans(episodes, kind="rhythm_decline"):
    """The entries of the story in which each episode of that kind begins and ends."""
    found = [episode for episode in episodes if episode.kind == kind]
    return [((e.onset.time - 1) // DAY, e.ending and (e.ending.time - 1) // DAY) for e in found]


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        pytest.param([USUAL, BAD, USUAL, USUAL, USUAL, BAD, USUAL], [], id="one bad day, however bad"),
        pytest.param([BAD] * 9, [(1, None)], id="one alert for an episode"),
        pytest.param([MILD] * 5, [(2, None)], id="small evidence adds up"),
        pytest.param([BAD, UNSEEN, UNSEEN, BAD], [(3, None)], id="hours not seen neither add nor take away"),
        pytest.param([day(0.85, night=9, fragmentation=9)] * 9, [], id="RI has not fallen"),
        pytest.param([day(None, night=9, fragmentation=9)] * 2, [(1, None)], id="an unknown RI holds nothing back"),
        pytest.param([BAD, BAD, USUAL, BAD, USUAL, BAD], [(1, None)], id="a good day is no recovery"),
        pytest.param([BAD, BAD, *[UNSEEN] * 5], [(1, None)], id="nor is losing sight"),
        pytest.param([BAD, BAD, *[day(0.6)] * 5], [(1, None)], id="nor is a low RI"),
        pytest.param([BAD, BAD, *[SLOW] * 5], [(1, None)], id="nor is a good rhythm with little activity"),
        pytest.param([BAD, BAD, *[USUAL] * 3, BAD, BAD], [(1, 3), (6, None)], id="a second episode starts afresh"),
    ],
)
def test_episodes(story, expected):
    assert spans(run(story)) == expected


def test_limits_are_wider_at_low_sensitivity_with_a_provisional_baseline_and_on_a_trip():
    def hours(**settings):
        return run([MILD] * 9, **settings)[0].onset.time / HOUR

    assert hours(sensitivity="high") < hours() < hours(sensitivity="low")
    assert hours() < hours(baseline_days=5) < hours(baseline_days=3) < hours(travelling=True)


def test_a_provisional_baseline_is_named_as_such():
    early, late = (run([BAD] * 3, baseline_days=days)[0].onset for days in (3, 7))
    assert ("provisional: it has 3 of its 7 days" in early.summary, "provisional" in late.summary) == (True, False)
    assert (early.details["baseline_provisional"], late.details["baseline_provisional"]) == (True, False)


@pytest.mark.parametrize(("night", "rest", "changed"), [(9, 0, "nights"), (0, 9, "days"), (9, 9, "both")])
def test_the_alert_states_both_figures_the_uncertainty_and_what_changed(night, rest, changed):
    onset = run([day(0.51, night=night, day=rest, fragmentation=5)] * 2)[0].onset
    assert "0.51 (likely 0.41 to 0.61) over the last 72 hours, against a baseline of 0.80" in onset.summary
    assert onset.details.items() >= {"ri": 0.51, "baseline_ri": 0.8, "ri_low": 0.41, "changed": changed}.items()


@pytest.mark.parametrize(("scores", "changed"), [({"pace": 5}, "pace"), ({"time_up": 5}, "time_up")])
def test_less_activity_is_a_decline_of_its_own_kind_whatever_the_ri(scores, changed):
    (episode,) = run([day(0.9, 0.4, **scores)] * 3)
    assert (episode.kind, episode.onset.details["changed"]) == ("activity_decline", changed)


@pytest.mark.parametrize("sensed", [True, False])
def test_not_getting_up_says_both_possibilities_where_wear_cannot_be_told(sensed):
    (episode,) = run([USUAL, IN_BED], sensed=sensed)
    assert (episode.kind, "or the logger is not being worn" in episode.onset.summary) == ("not_getting_up", not sensed)


def test_all_the_rules_that_saw_a_decline_end_together():
    episodes = run([IN_BED, IN_BED, SLOW, SLOW, USUAL, USUAL, USUAL])
    assert [episode.kind for episode in episodes] == ["not_getting_up", "activity_decline"]
    assert {(e.ending.time // DAY, e.ending.details["reason"]) for e in episodes} == {(5, "recovered")}


@pytest.mark.parametrize("baseline", [0.45, None])
def test_a_threshold_on_ri_needs_no_evidence_and_has_hysteresis(baseline):
    episodes = run([day(ri) for ri in (0.41, 0.39, 0.42, 0.38, 0.46)], baseline=baseline, ri_threshold=0.4)
    assert (spans(episodes), episodes[0].onset.details["cause"]) == ([(1, 4)], "threshold")


def test_so_does_one_on_the_dichotomy_index_which_is_off_by_default():
    story = [day(dichotomy=value) for value in (98.0, 96.0, 97.7, None, 98.5, 98.5)]
    episodes = run(story, dichotomy_threshold=97.5)
    assert (spans(episodes), episodes[0].onset.details["cause"], run(story)) == ([(1, 5)], "dichotomy", [])


def broken(*indices):
    return [day(ri, night=9, fragmentation=9) for ri in indices]


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        pytest.param(broken(0.7, 0.6, 0.45, *[0.35] * 9), [], id="the 72 hours fill with the same decline"),
        pytest.param(broken(0.6, 0.43, 0.2, 0.04), [(3, None)], id="next to no rhythm is news even then"),
        pytest.param(broken(*[0.7] * 6, *[0.42] * 4, 0.1), [(6, 10), (10, None)], id="each further step pages"),
        pytest.param(broken(*[0.4] * 5, *[0.7] * 4, 0.4), [(9, None)], id="so does a relapse"),
        pytest.param([BAD, BAD, IN_BED, IN_BED], [(2, None)], id="and taking to bed"),
        pytest.param([IN_BED, USUAL, IN_BED, IN_BED], [(2, None)], id="and going back to bed"),
        pytest.param([*[day(share=0.21, pace=5)] * 3, day(share=0.19, pace=5)], [(3, None)], id="in bed is urgent"),
        pytest.param([day(share=0.17), day(0.4, 0.0), *[day(0.1, 0.0)] * 4], [], id="the 24 hours fill with the same"),
        pytest.param([IN_BED] * 6, [], id="staying in bed is no worse"),
    ],
)
def test_worsened(story, expected):
    assert spans(run(story), "worsened") == expected


def test_a_decline_that_outlasts_a_course_is_raised_again_and_its_recovery_timed():
    story, plan = [*[BAD] * 8, *[USUAL] * 4], Plan((Course(0, 2 * DAY),))
    episodes = run(story, plan, recovery_days=4)
    assert (spans(episodes, "not_recovered"), episodes[0].ending.details["recovery_days"]) == ([(5, 9)], 7.8)
    for quiet in (run(story, plan, recovery_days=9), run(story), run([USUAL] * 12, plan)):
        assert spans(quiet, "not_recovered") == []


def test_each_weekly_course_has_its_own_not_recovered_and_none_comes_with_the_decline():
    weekly = Plan(tuple(Course(first * DAY, (first + 1) * DAY) for first in (0, 7, 14, 21)))
    episodes = run([*[USUAL] * 6, day(0.5, night=2, fragmentation=2), *[BAD] * 23], weekly)
    assert spans(episodes) == [(7, None)]  # on the day on which the first course's 7 days are up
    assert spans(episodes, "not_recovered") == [(14, 21), (21, 28), (28, None)]


def test_a_decline_that_the_care_team_knows_of_lasts_until_a_recovery_is_seen():
    def known(kind):
        return Plan(declines=(KnownDecline(0, Episode(kind, Finding(DAY, "Told.", {"baseline_ri": 0.8}))),))

    story = [*[day(0.5)] * 4, *[day(0.75)] * 3]
    assert spans(run(story, known("rhythm_decline"), baseline=None)) == [(0, 5)]
    # Without its baseline, nothing can show that the amount of activity is back.
    assert spans(run(story, known("activity_decline"), baseline=None), "activity_decline") == [(0, None)]
