import pytest
from hypothesis import given
from hypothesis import strategies as st

from circadiand.alerts.lifecycle import as_news, open_alerts, reconcile
from circadiand.records import Episode, Finding
from circadiand.times import DAY
from tests.support.recordings import UTC


def episode(first, last=None):
    return Episode("rhythm_decline", Finding(first * DAY, "down", {}), last and Finding(last * DAY, "up", {}))


def history(*views):
    sent = []
    for episodes in views:
        sent += reconcile("p", episodes, sent, now=50 * DAY)
    return sent


def test_an_alert_and_its_resolution_share_a_stable_id():
    sent = history([episode(10)], [episode(10)], [episode(10, 14)])
    assert [(e.id, e.state, e.finding.time // DAY) for e in sent] == [
        ("p-rhythm_decline-19700111T0000Z", "raised", 10),
        ("p-rhythm_decline-19700111T0000Z", "resolved", 14),
    ]


def test_an_onset_moved_by_late_data_is_no_second_alert():
    assert [e.state for e in history([episode(10)], [episode(9)], [episode(11, 14)], [episode(9, 15)])] == [
        "raised",
        "resolved",
    ]


def test_an_episode_undone_by_late_data_is_withdrawn_and_can_return_under_a_new_id():
    raised, withdrawn, again = history([episode(10)], [], [episode(10)])
    assert (withdrawn.id, withdrawn.finding.details) == (raised.id, {"reason": "superseded"})
    assert (again.id, again.state) == (raised.id + "-2", "raised")


@st.composite
def views(draw):
    edges = sorted(draw(st.lists(st.integers(1, 12), max_size=6)))
    return [episode(*edges[at : at + 2]) for at in range(0, len(edges), 2)]


@given(st.lists(views(), min_size=1, max_size=6))
def test_however_the_view_changes_the_team_ends_up_knowing_what_is_open(changing):
    sent, final = history(*changing), changing[-1]
    assert len(open_alerts(sent)) == sum(e.ending is None for e in final)
    assert reconcile("p", final, sent, now=60 * DAY) == []
    for alert_id in {event.id for event in sent}:
        events = [event for event in sent if event.id == alert_id]
        assert [event.state for event in events] in (["raised"], ["raised", "resolved"])
        assert events[0].finding.time <= events[-1].finding.time


def of_kind(kind, first, last=None, **details):
    found = episode(first, last)
    return Episode(kind, Finding(found.onset.time, "Seen. Please call.", details), found.ending)


def test_one_decline_is_one_page_and_one_ending_whichever_rules_see_it():
    kinds = ("not_getting_up", "activity_decline", "worsened")
    sent = history(*([of_kind(kind, 10 + at, last) for at, kind in enumerate(kinds)] for last in (None, 20)))
    paged = [(event.kind, event.state) for event in sent if "part_of" not in event.finding.details]
    assert paged == [("not_getting_up", "raised"), ("worsened", "raised"), ("not_getting_up", "resolved")]
    assert {event.finding.details.get("part_of") for event in sent} == {None, sent[0].id}


def test_a_later_decline_is_no_part_of_one_that_has_ended():
    sent = history([of_kind("not_getting_up", 10, 14)], [of_kind("not_getting_up", 10, 14), episode(20)])
    assert [event.finding.details.get("part_of") for event in sent] == [None] * 3


def test_a_decline_is_not_withdrawn_while_another_rule_sees_it():
    sent = history([episode(10)], [of_kind("activity_decline", 11)])
    assert [(event.state, event.finding.details.get("part_of")) for event in sent[1:]] == [("raised", sent[0].id)]
    assert open_alerts(history([episode(10)], [of_kind("activity_decline", 11, 15)])) == []


def test_each_follow_up_has_one_alert_though_late_data_move_them():
    def steps(*days):
        return [episode(5), *(of_kind("worsened", *days[at : at + 2], step=at + 1) for at in range(len(days)))]

    sent = history(steps(10), steps(10, 12), steps(11, 13), steps(9, 11))
    assert [event.state for event in sent if event.kind == "worsened"] == ["raised", "resolved", "raised"]


@pytest.mark.parametrize(
    ("kind", "now", "told_until", "mark"),
    [
        ("rhythm_decline", 20, 0, "past"),
        ("temperature_rise", 20, 0, "past"),
        ("not_worn", 20, 0, "historic"),
        ("rhythm_decline", 40, 0, "historic"),
        ("rhythm_decline", 20, 19, "historic"),
    ],
)
def test_what_is_over_when_it_is_found_is_told_only_if_it_is_news_of_health(kind, now, told_until, mark):
    found = reconcile("p", [of_kind(kind, 10, 14)], [], now * DAY)
    raised, resolved = as_news(found, [], now * DAY, UTC, told_until * DAY)
    assert raised.finding.details == resolved.finding.details == {mark: True}
    assert ("Please" in raised.finding.summary) == (mark == "historic")


@pytest.mark.parametrize(
    ("told_until", "known", "paged"),
    [
        pytest.param(None, 0, ["rhythm_decline", "worsened"], id="one file holds them all"),
        pytest.param(None, 1, ["worsened", "not_recovered"], id="the decline was told before"),
        pytest.param(19 * DAY, 1, [], id="an upgrade finds them in the past"),
    ],
)
def test_follow_ups_page_only_if_they_are_news(told_until, known, paged):
    episodes = [episode(10), of_kind("worsened", 14), of_kind("not_recovered", 18)]
    sent = history(episodes[:known])
    news = as_news(reconcile("p", episodes, sent, 20 * DAY), sent, 20 * DAY, UTC, told_until)
    assert [event.kind for event in news if "part_of" not in event.finding.details] == paged


def test_an_alert_that_is_lost_to_scoring_anew_is_not_said_to_be_refuted():
    sent = history([of_kind("temperature_rise", 10)])
    (ending,) = as_news(reconcile("p", [], sent, 20 * DAY), sent, 20 * DAY, UTC, told_until=0)
    assert (ending.finding.details, "without recovery" in ending.finding.summary) == ({"reason": "rescored"}, True)
