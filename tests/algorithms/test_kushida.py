import pytest
from hypothesis import given
from hypothesis import strategies as st

from circadiand.algorithms.kushida import Kushida

# The published weights in hundredths, from the centre outward.
PUBLISHED = {15: [400, 20, 20, 20, 20, 4, 4, 4, 4], 30: [200, 20, 20, 4, 4], 60: [100, 20, 4], 120: [50, 12]}
ABSENT = "no row at all"


def stream(counts, seconds, threshold=40):
    scorer = Kushida(threshold)
    epochs = [(at * seconds, count) for at, count in enumerate(counts) if count != ABSENT]
    return [answer for time, count in epochs for answer in scorer.update(time, seconds, count)] + scorer.flush()


def batch(counts, seconds):
    known = {at: count for at, count in enumerate(counts) if count not in (None, ABSENT)}
    weights, near = PUBLISHED[seconds], max(60 // seconds, 1)
    return [
        sum(weights[abs(step)] * known.get(at + step, 0) for step in range(1 - len(weights), len(weights))) <= 4000
        if all(at + step in known for step in range(-near, near + 1))
        else None
        for at, count in enumerate(counts)
        if count != ABSENT
    ]


@given(
    st.lists(st.integers(0, 45) | st.integers(0, 9) | st.sampled_from([None, ABSENT, 0, 0]), max_size=80),
    st.sampled_from(list(PUBLISHED)),
)
def test_streaming_equals_batch(counts, seconds):
    assert stream(counts, seconds) == batch(counts, seconds)


def test_the_manuals_example_sums_to_37_68():
    counts = [100, 42, 20, 13, 67]
    assert stream(counts, 60, threshold=37.68)[2] is True
    assert stream(counts, 60, threshold=37.67)[2] is False


@pytest.mark.parametrize("seconds", PUBLISHED)
def test_an_epoch_is_scored_two_minutes_after_it(seconds):
    scorer = Kushida()
    assert next(time for time in range(0, 600, seconds) if scorer.update(time, seconds, 0)) == 120


def test_a_change_of_epoch_length_leaves_no_epoch_unanswered():
    scorer = Kushida()
    epochs = [(0, 60), (60, 60), (120, 60), (180, 300), (480, 120), (600, 120), (720, 120)]
    answers = [answer for time, seconds in epochs for answer in scorer.update(time, seconds, 0)] + scorer.flush()
    assert answers == [None, True, None, None, None, True, None]
