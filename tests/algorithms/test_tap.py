import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from circadiand.algorithms.tap import Tap


def scaled(series, at):
    past = series[max(at - 1008, 0) : at]
    low, high = np.percentile(past, [5, 95])
    return np.clip((series[at] - low) / (high - low), 0, 1)


@settings(max_examples=5)
@given(st.integers(0, 2**32 - 1))
def test_streaming_equals_numpy_percentiles_of_the_past_week(seed):
    rng, tap = np.random.default_rng(seed), Tap()
    drift = np.linspace(0, 3, 1300)
    t, a, p = rng.normal(33 + drift), np.round(rng.exponential(5 + drift)), rng.uniform(0, 90, 1300)
    values = [tap.update(*inputs) for inputs in zip(t, a, p, strict=True)]
    assert values[:144] == [None] * 144
    expected = [(1 - scaled(t, at) + scaled(a, at) + scaled(p, at)) / 3 for at in range(144, 1300)]
    assert [value.value for value in values[144:]] == pytest.approx(expected)


def test_it_says_which_inputs_it_had_and_needs_activity_and_one_more():
    tap = Tap()
    for step in range(200):
        tap.update(30 + step % 5, step % 50, step % 90)
    assert tap.update(40, 0, 0) == (0, "TAP")
    assert tap.update(20, 0, None) == (0.5, "TA")
    assert tap.update(None, 999, 90) == (1, "AP")
    assert tap.update(None, 999, None) is None
    assert tap.update(33, None, 45) is None


def test_a_stuck_sensor_is_left_out():
    tap = Tap()
    assert [tap.update(33, step % 50, step % 90) for step in range(200)][-1].inputs == "AP"
