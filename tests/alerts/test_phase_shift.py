from datetime import date

import pytest

from circadiand.alerts.phase_shift import PhaseShift
from circadiand.records import Day


def raised(shifts, first_day_hours=24, ri=0.7):
    rule = PhaseShift()
    for at, shift in enumerate(shifts):
        known = (date(2025, 1, 1 + at), at, at, 24, 0, 0, True, ri, None, 8, 3, 0.7, 7, True, None)
        rule.update(Day(*known, hours=24 if at else first_day_hours, baseline_centre_hours=3, shift_hours=shift))
    return [episode.onset.time for episode in rule.episodes]


@pytest.mark.parametrize(
    ("shifts", "expected"),
    [([3, 3, 3, 0, 3], []), ([3, -3, 3, -3], []), ([3, None, 3, 3, 3, 3], [4]), ([11.5, -11.5, 11, -11], [3])],
)
def test_it_takes_four_days_in_one_direction(shifts, expected):
    assert raised(shifts) == expected


@pytest.mark.parametrize(("hours", "shift"), [(23, 2.4), (25, -2.4)])
def test_the_hour_of_a_clock_change_is_allowed_for_two_weeks(hours, shift):
    assert (raised([shift] * 9), raised([shift] * 20, hours)) == ([3], [18])


def test_a_flat_rhythm_has_no_phase():
    assert raised([3] * 9, ri=0.1) == []
