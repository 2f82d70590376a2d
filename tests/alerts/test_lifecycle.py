from hypothesis import given
from hypothesis import strategies as st

from circadiand.alerts.lifecycle import open_alerts, reconcile
from circadiand.records import Episode, Finding
from circadiand.times import DAY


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
    edges = sorted(draw(st.sets(st.integers(1, 40), max_size=6)))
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
