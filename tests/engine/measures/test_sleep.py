from datetime import date, datetime

import numpy as np
import pytest

from circadiand.algorithms.dichotomy import dichotomy
from circadiand.algorithms.rescoring import Rescoring
from circadiand.algorithms.rest import LOOK_AHEAD_SECONDS, RestVote, vote_of
from circadiand.analysis import Recording
from circadiand.engine.measures.options import MeasureOptions
from circadiand.engine.measures.sleep import Nights
from circadiand.errors import InsufficientDataError
from circadiand.times import instant_of
from tests.support.minutes import between, minutes_of
from tests.support.recordings import UTC, read, real

FIRST = date(2025, 1, 6)


def resting(*stretches):
    return lambda clock, _: np.any([between(clock, *stretch) for stretch in stretches], axis=0)


def night(minutes, day=FIRST, **options):
    return Nights(minutes, MeasureOptions(**options)).night(day)


def test_a_night_takes_in_its_awakening_and_leaves_out_the_nap():
    found = night(minutes_of(1, rest=resting((14, 15), (23, 2), (3, 7)), sleep=resting((14, 15), (23.5, 2), (3, 6.75))))
    assert found == {
        "date": "2025-01-06",
        "rest_start": "2025-01-06T23:00:00+00:00",
        "rest_end": "2025-01-07T07:00:00+00:00",
        "rest_period_hours": 8,
        "midpoint_hours": 3,
        "onset": "2025-01-06T23:30:00+00:00",
        "offset": "2025-01-07T06:45:00+00:00",
        "onset_hours": 23.5,
        "offset_hours": 6.75,
        "sleep_hours": 6.25,
        "waso_minutes": 60,
        "efficiency": 6.25 / 8,
        "naps": 1,
        "nap_minutes": 60,
        "unknown_reason": None,
    }


@pytest.mark.parametrize(("first", "hours"), [("2025-03-29T12:00", 7), ("2025-10-25T12:00", 9)])
def test_a_night_with_a_clock_change_lasts_its_elapsed_time(first, hours):
    minutes = minutes_of(1.1, first, "Europe/Paris", rest=resting((23, 7)), sleep=resting((23, 7)))
    found = night(minutes, date.fromisoformat(first[:10]))
    assert (found["sleep_hours"], found["onset_hours"], found["offset_hours"]) == (hours, 23, 7)


def test_sleep_across_noon_is_one_period_and_onsets_are_averaged_on_the_circle():
    assert night(minutes_of(2, rest=resting((7, 15))))["rest_period_hours"] == 8

    def asleep(clock, elapsed):
        return between(clock, np.where(elapsed < 24, 23, 1), 7)

    assert Nights(minutes_of(2, rest=asleep, sleep=asleep), MeasureOptions()).summary()["onset_hours"] % 24 == (
        pytest.approx(0, abs=1e-6)
    )


@pytest.mark.parametrize(
    ("unseen", "reason"),
    [((21, 1), "start or the end"), ((2, 3.5), "part of the main rest"), ((20, 9), "under 80% of the day")],
)
def test_a_night_that_was_not_seen_whole_is_unknown(unseen, reason):
    def rest(clock, _):
        return np.where(between(clock, *unseen), np.nan, resting((14, 16.5), (23, 7))(clock, _))

    found = night(minutes_of(1, rest=rest, sleep=rest))
    assert (found["rest_period_hours"], found["sleep_hours"]) == (None, None)
    assert reason in found["unknown_reason"]


def test_rescoring_is_off_unless_asked_for_and_corrects_both_ways():
    def warmth(clock, _):
        return np.select([between(clock, 1, 1.5), between(clock, 2, 3)], [24, 35], 33)

    minutes = minutes_of(1, rest=resting((23, 7)), sleep=resting((23, 2), (3, 7)), warmth=warmth)
    assert (night(minutes)["waso_minutes"], night(minutes, rescoring=Rescoring())["waso_minutes"]) == (60, 30)


def test_wake_minutes_equal_actiwares():
    minutes = Recording.of(read(real("native/example_actiwatch_file.awd")), UTC, mask=False).minutes
    for start, length, awake in (("03T22:57", 540, 35), ("04T23:46", 363, 29), ("06T00:01", 594, 74)):
        first = instant_of(datetime.fromisoformat(f"2010-03-{start}Z"))
        assert np.sum(1 - minutes.between(first, first + 60 * length).sleep) == awake


def test_dichotomy_is_strictly_below_the_median_and_leaves_out_the_margins():
    in_bed = np.tile(np.arange(1440) < 480, 3)
    activity = np.where(in_bed, 0.0, np.resize([50, 100, 400], len(in_bed)))
    activity[200:236], activity[479] = 100, 999
    found = dichotomy(activity, in_bed)
    assert (found.index, found.out_of_bed_median, found.in_bed_hours) == (100 * (1140 - 36) / 1140, 100, 19)
    assert found.low + 3 < found.index < found.high - 2 < 98
    assert dichotomy(activity, in_bed, margin_minutes=0).index == 100 * (1440 - 37) / 1440
    with pytest.raises(InsufficientDataError, match="median count out of bed is 0"):
        dichotomy(np.where(activity < 400, 0, activity), in_bed)


def test_a_night_too_broken_to_be_found_still_counts_against_dichotomy():
    def count(clock, elapsed):
        broken = np.where(elapsed * 60 % 4 < 1, 300, 0) * (elapsed > 24)
        return np.where(between(clock, 0, 6), broken, 200)

    minutes = minutes_of(3, count=count, rest=lambda clock, elapsed: between(clock, 0, 6) & (elapsed < 24))
    found = Nights(minutes, MeasureOptions()).dichotomy(minutes.start, minutes.end)
    assert found["index"] == pytest.approx(100 - 25 * 2 / 3, abs=1)


def test_the_running_vote_equals_a_plain_window_mean():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.choice([60, 60, 60, 61, 2400], 600))
    votes = [None if rng.random() < 0.3 else int(rng.integers(1001)) for _ in times]
    voter = RestVote()
    answers = [answer for pair in zip(times.tolist(), votes, strict=True) for answer in voter.update(*pair)]
    near = [[v for t, v in zip(times, votes, strict=True) if abs(t - at) <= LOOK_AHEAD_SECONDS] for at in times]
    known = [[vote for vote in window if vote is not None] for window in near]
    assert answers + voter.flush() == [np.mean(window) > 500 if window else None for window in known]


def test_light_weakens_a_vote_but_cannot_overrule_it():
    assert 500 < vote_of(1.0, True, 500) < vote_of(1.0, True, 1) == vote_of(None, True, None) == 1000
    assert vote_of(None, None, 1) is None
