import pytest
from hypothesis import given
from hypothesis import strategies as st

from circadiand.algorithms.wear import LOOK_AHEAD_SECONDS, WearDetector

MOVING = [300, 20, 900] * 20


def worn(counts, temperature=None):
    detector = WearDetector()
    answers = [a for minute, count in enumerate(counts) for a in detector.update(60 * minute, 60, count, temperature)]
    return answers + detector.flush()


@pytest.mark.parametrize("idle", [[0], [3], [0, 3], [9, 8, 5], [280]])
def test_a_long_unchanging_count_is_not_worn_from_its_start(idle):
    answers = worn(MOVING + (idle * 600)[:600] + MOVING)
    assert all(answers[:60] + answers[660:])
    assert not any(answers[61:660])


def test_two_still_hours_of_sleep_are_worn():
    assert all(worn(MOVING + [0] * 120 + MOVING))


def test_a_warm_motionless_night_is_worn():
    assert all(worn(MOVING + [0] * 600 + MOVING, temperature=34))


def test_a_cold_wrist_that_moves_is_worn_and_a_cold_logger_that_trembles_is_not():
    assert all(worn(MOVING * 3, temperature=22))
    assert not any(worn([0, 40, 10] * 15, temperature=22))


def test_a_knock_does_not_put_the_logger_back_on():
    assert not any(worn([0] * 200 + [500, 80] + [0] * 100))


@given(
    st.lists(st.tuples(st.sampled_from([0, 3, 400, None]), st.sampled_from([None, 22, 28, 34]), st.integers(1, 200)))
)
def test_every_epoch_is_answered_within_the_look_ahead(runs):
    detector, epochs, answered = WearDetector(), 0, 0
    for count, temperature, minutes in runs:
        for _ in range(minutes):
            answered += len(detector.update(60 * epochs, 60, count, temperature))
            epochs += 1
            assert 0 <= epochs - answered <= LOOK_AHEAD_SECONDS // 60
    assert answered + len(detector.flush()) == epochs
