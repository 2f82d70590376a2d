from datetime import date

import pytest

from circadiand.alerts.rhythm_decline import RhythmDecline
from circadiand.records import Day


def episodes(indices, first_judged=0):
    rule = RhythmDecline()
    for at, ri in enumerate(indices):
        rule.update(
            Day(date(2025, 1, 1 + at), at, at, 24, 0, 0, True, ri, None, 8, 3, 0.8, 7, at >= first_judged, None)
        )
    return rule.episodes


@pytest.mark.parametrize(
    ("indices", "spans"),
    [
        ([0.8, 0.65, 0.62, 0.95], []),
        ([0.8, 0.55, 0.3, 0.55], [(1, None)]),
        ([0.5, 0.75, 0.65, 0.75, 0.75, 0.5], [(0, 4), (5, None)]),
        ([None, None, 0.5, None, None], [(2, None)]),
        ([0.5, 0.8, None, 0.8], [(0, None)]),
    ],
)
def test_it_raises_once_on_a_large_fall_and_resolves_on_a_lasting_recovery(indices, spans):
    assert [(e.onset.time, e.ending and e.ending.time) for e in episodes(indices)] == spans


def test_the_baselines_own_days_are_not_judged():
    assert episodes([0.3, 0.8], first_judged=1) == []


def test_the_alert_states_both_figures():
    onset = episodes([0.51])[0].onset
    assert "0.51 over the last 72 hours, against a baseline of 0.80" in onset.summary
    assert onset.details == {"date": "2025-01-01", "ri": 0.51, "baseline_ri": 0.8}
